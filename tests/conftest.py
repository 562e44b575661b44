import os

import numpy as np
import pytest
from helpers import ROOT, execute


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def compiled_examples(tmp_path_factory):
    """A directory with every example as grcc compiles it for a user who has never run GRC."""
    home, directory = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("examples")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    execute(["grcc", "-o", directory, *(ROOT / "examples").rglob("*.grc")], env=environment | {"HOME": str(home)})
    return directory


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
