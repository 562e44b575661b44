"""The Python API of the experiments, on threads, processes and a Dask cluster, and the report's files."""

import csv
import json
import os
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio.softphy import lab
from helpers import execute

SCENARIO = """
version = 1
seconds = 0.1
[radio]
phy = "802154"
[[node]]
name = {0}
[[node]]
name = {1}
x = 50
[[link]]
path = [{0}, {1}]
scheme = "adaptive"
"""
GRID = {"radio.power_dbm": np.array([-40.0, 0.0]), "radio.postamble": [False, True]}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache/softphy"


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "pair.toml"
    path.write_text(SCENARIO.format('"a"', '"b"'))
    return path


def command(*arguments):
    return json.loads(execute(["softphy", *arguments, "--json"]))


class Counting(ThreadPoolExecutor):
    calls = 0

    def submit(self, *arguments):
        self.calls += 1
        return super().submit(*arguments)


def test_a_dask_cluster_gives_the_results_of_a_local_run(scenario, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    workers = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "local_directory": tmp_path}
    with distributed.LocalCluster(**loopback, **workers) as cluster, distributed.Client(cluster) as client:
        report = lab.run("curves", phy="dqpsk", quick=True, seed=7, executor=client.get_executor())
        points = lab.sweep(scenario, GRID, runs=2, executor=client.get_executor())
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert report == command("experiment", "curves", "--phy=dqpsk", "--quick", "--seed=7")
    assert points == lab.sweep(scenario, GRID, runs=2)
    assert points[2].settings == {"radio.power_dbm": 0, "radio.postamble": False}
    assert points[2].report == command("simulate", scenario, "--runs=2")
    assert [lab.findings(point.report)["goodput"]["value"] > 0 for point in points] == [False, False, True, True]


def test_an_interrupted_call_resumes(scenario, cache):
    def interrupt(stage, done, jobs):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lab.simulate(scenario, runs=5, progress=interrupt)
    (journal,) = cache.iterdir()
    journal.write_bytes(journal.read_bytes()[:-1])
    with Counting(2) as executor:
        assert lab.simulate(scenario, runs=5, executor=executor) == command("simulate", scenario, "--runs=5")
    assert executor.calls == 4 and not any(cache.iterdir())


def test_a_named_journal_is_kept_and_never_answers_for_another_input(scenario, tmp_path):
    journal = tmp_path / "kept"
    with ProcessPoolExecutor(1) as executor:
        first = lab.simulate(scenario, journal=journal, executor=executor)
        with Counting(1) as idle:
            assert lab.simulate(scenario, journal=journal, executor=idle) == first and idle.calls == 0
    scenario.write_text(scenario.read_text().replace("x = 50", "x = 5000"))
    assert lab.findings(lab.simulate(scenario, journal=journal))["goodput"]["value"] == 0


def test_a_worker_with_another_build_is_refused(scenario, tmp_path):
    other = shutil.copy(shutil.which("softphy"), tmp_path)
    with open(other, "ab") as program:
        program.write(b"another build")
    elsewhere = {"initializer": os.environ.update, "initargs": ({"SOFTPHY_COMMAND": other},)}
    with ProcessPoolExecutor(1, **elsewhere) as executor, pytest.raises(lab.LabError, match="another build"):
        lab.simulate(scenario, executor=executor)


def test_mistakes_are_named_and_cost_no_file(scenario, cache):
    before = scenario.read_text()
    for call, cause in [
        (lambda: lab.run("curvs"), "curves"),
        (lambda: lab.run("curves", phi="dqpsk"), "--phi"),
        (lambda: lab.sweep(scenario, {"radio.power": [1, 2]}), "power"),
        (lambda: lab.simulate(scenario, html=scenario), "is an input"),
        (lambda: lab.simulate(scenario, journal=scenario), "not a journal"),
        (lambda: lab.simulate(scenario, trace="a.trace"), "only on the command line"),
        (lambda: lab.simulate(scenario, csv="-"), "only on the command line"),
    ]:
        with pytest.raises(lab.LabError, match=cause):
            call()
    assert scenario.read_text() == before and not any(cache.iterdir())


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_every_output(scenario, tmp_path):
    names = ['=HYPERLINK("x",1);@b', '</td><script src="x">&amp;']
    scenario.write_text(SCENARIO.format(*map(json.dumps, names)))
    html, table, plot = (tmp_path / name for name in ("r.html", "r.csv", "r.svg"))
    report = lab.simulate(scenario, html=html, csv=table, plot=plot)
    page = Page(html.read_text())
    assert all(name in page.text for name in names) and "svg" in page.tags
    assert not page.tags & {"script", "link", "img"} and not page.attributes & {"src", "href"}
    assert ElementTree.parse(plot).getroot().tag.endswith("svg")
    with table.open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert names[1] in [row["text"] for row in rows]
    pieces = [piece for row in rows for piece in row["text"].split(";")]
    assert "'@b" in pieces and not any(piece.startswith(tuple("=+-@")) for piece in pieces)
    assert float(rows[0]["value"]) == lab.findings(report)[rows[0]["id"]]["value"]
