"""What is written by hand about the radios' options, held against their table. A failure names what to add."""

import pytest
import yaml
from helpers import ROOT
from options_page import PAGE, page

import softphy

ENDS = [(radio, end) for radio in softphy.radios() for end in ("rx", "tx")]
#: What a block has besides its radio's options.
BLOCK_ARGUMENTS = {"rx": {"samp_rate"}, "tx": {"samp_rate", "pad_front", "pad_tail", "pad_multiple"}}


def grc_file(radio, end):
    return ROOT / f"grc/softphy_{'ieee' * radio[0].isdigit()}{radio}_{end}.block.yml"


@pytest.mark.parametrize(("radio", "end"), [it for it in ENDS if grc_file(*it).exists()])
def test_a_grc_block_has_each_option_with_its_default_and_its_choices(radio, end):
    path, options = grc_file(radio, end), softphy.radios()[radio][f"{end}_options"]
    block = yaml.safe_load(path.read_text())
    parameters = {it["id"]: it for it in block["parameters"]}
    faults = [f"remove {name}" for name in parameters.keys() - options.keys() - BLOCK_ARGUMENTS[end]]
    for name, option in options.items():
        if name not in parameters:
            faults.append(f"add the parameter {name}, with the default {option['default']!r}")
            continue
        given = parameters[name]
        default = given["default"] if "default" in given else given["options"][0]
        if (default if isinstance(option["default"], str) else eval(str(default))) != option["default"]:
            faults.append(f"give {name} the default {option['default']!r}")
        if option["choices"] and set(given.get("options", [])) != set(option["choices"]):
            faults.append(f"give {name} the options {list(option['choices'])}")
        if f"{name}=${{{name}}}" not in block["templates"]["make"].replace('"', ""):
            faults.append(f"pass {name} in the template")
    if "antennas" in options and "antennas" not in str(block["inputs"][0].get("multiplicity")):
        faults.append("give the input `multiplicity: ${antennas}`")
    assert not faults, f"in {path.name}: {'; '.join(faults)}"


def test_the_reference_page_is_what_the_table_gives():
    assert PAGE.read_text() == page(), "run: ./dev run /usr/bin/python3 tests/options_page.py"
