import ctypes.util
import os

import numpy as np
import pytest
from helpers import ROOT, execute
from PyQt5 import QtWidgets
from standin import Air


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


@pytest.fixture(scope="session")
def qt_application():
    yield QtWidgets.QApplication(["test", "-platform", "offscreen"])


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def soapy_standin(tmp_path_factory):
    """Leaves Soapy the stand-in as its only module, so that no real driver looks for a radio."""
    root = tmp_path_factory.mktemp("soapy")
    source, module = ROOT / "tests/soapy/standin.cc", root / "standin.so"
    execute(["c++", "-std=c++17", "-O1", "-shared", "-fPIC", source, "-lSoapySDR", "-o", module])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_ROOT", str(root))
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(root))
        soapy, count = ctypes.CDLL(ctypes.util.find_library("SoapySDR")), ctypes.c_size_t()
        soapy.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
        assert soapy.SoapySDR_listModules(ctypes.byref(count))[: count.value] == [bytes(module)]
        yield


@pytest.fixture
def air(soapy_standin, tmp_path, monkeypatch):
    """Plugs in the stand-in radios, for this process and those that it starts."""
    monkeypatch.setenv("STANDIN_AIR", str(tmp_path))
    return Air(tmp_path)
