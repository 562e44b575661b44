"""Every GRC block and every example, through GRC's own compiler."""

import re
import sys

import pytest
import yaml
from gnuradio import gr, softphy
from gnuradio.grc.core.platform import Platform
from helpers import ROOT, execute, write_recording

BLOCKS = sorted((ROOT / "grc").glob("*.block.yml"))
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        platform = Platform(version=gr.version(), prefs=gr.prefs())
        platform.build_library()
    return platform


def with_defaults(platform, key, **parameters):
    """The block as GRC has it, alone in a flowgraph that has a `samp_rate`."""
    graph = platform.make_flow_graph()
    variable, block = graph.new_block("variable"), graph.new_block(key)
    for owner, name, value in (
        (variable, "id", "samp_rate"),
        (variable, "value", "20e6"),
        (block, "id", "block"),
        *((block, name, value) for name, value in parameters.items()),
    ):
        owner.params[name].set_value(value)
    graph.rewrite()
    graph.validate()
    return block


def complaints(block):
    return [text for text in block.get_error_messages() if "not connected" not in text]


def port_names(ports):
    return {str(port) for port in re.findall(r"[\w.-]+", str(ports))}


def test_every_block_is_in_grc():
    classes = {name for name, kind in vars(softphy).items() if softphy.counting_block in getattr(kind, "__bases__", ())}
    templates = "".join(path.read_text() for path in BLOCKS)
    assert classes and not {name for name in classes if f"softphy.{name}(" not in templates}


@pytest.mark.parametrize("path", BLOCKS, ids=lambda path: path.name.split(".")[0])
def test_a_block_is_documented_and_its_template_makes_the_ports_that_grc_draws(path, platform, tmp_path, monkeypatch):
    description = yaml.safe_load(path.read_text())
    assert path.name == f"{description['id']}.block.yml"
    assert description["category"].startswith("[SoftPHY]") and len(description["documentation"]) > 80
    block = with_defaults(platform, description["id"])
    needs_an_object = any(entry["dtype"] == "raw" and "default" not in entry for entry in description["parameters"])
    if needs_an_object or "need_qt_gui" in description["flags"]:
        return
    assert not complaints(block)
    if "throttle" in description["flags"]:  # It opens a radio, so test_live.py makes it, on a stand-in.
        return

    monkeypatch.chdir(tmp_path)
    names = {"samp_rate": 20e6, "self": type("Flowgraph", (), {})()}
    exec(f"{block.templates.render('imports')}\nself.block = {block.templates.render('make')}", names)
    made = names["self"].block
    for drawn, real in (block.sinks, made.message_ports_in()), (block.sources, made.message_ports_out()):
        assert {port.key for port in drawn if port.domain == "message" and not port.hidden} <= port_names(real)


@pytest.mark.parametrize(
    ("key", "parameters"),
    [
        ("softphy_ieee802154_rx", {"samp_rate": "32000"}),
        ("softphy_ieee802154_rx", {"center_freq": "915e6"}),
        ("softphy_ieee802154_tx", {"pad_multiple": "0"}),
        ("softphy_ieee80211_rx", {"samp_rate": "10e6"}),
        ("softphy_ieee80211_tx", {"encoding": "8"}),
        ("softphy_link", {"peer": "1"}),
        ("softphy_mac_framer", {"source": "02:00:00:00:00:01"}),
    ],
)
def test_grc_refuses_what_the_block_would(key, parameters, platform):
    assert any("Assertion" in text for text in complaints(with_defaults(platform, key, **parameters)))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_to_its_end(path, compiled_examples, tmp_path, rng):
    script = compiled_examples / f"{yaml.safe_load(path.read_text())['options']['parameters']['id']}.py"
    expected = ""
    if path.stem.startswith("decode_"):
        write_recording(tmp_path / "recording.cf32", path.stem.removeprefix("decode_"), [b"one", b"two"], rng)
        expected = "'frames_ok': 2"
    printed = execute([sys.executable, script], cwd=tmp_path)
    assert printed and expected in printed
