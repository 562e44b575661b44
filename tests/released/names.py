"""The names that programs use, with their arguments: in Python, GRC, the command, C and C++.

To hold a new release, run this in its checkout:

    ./dev run /usr/bin/python3 tests/released/names.py > tests/released/COMMIT.txt
"""

import ast
import contextlib
import importlib
import inspect
import os
import re
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import yaml  # noqa: E402
from every_block import BLOCKS, new, ports, scene  # noqa: E402
from gnuradio import softphy  # noqa: E402
from helpers import ROOT, execute, receive  # noqa: E402

#: Each function here yields (name, arguments). An argument that may be left out has "=", or starts with "*".
SEPARATOR = " | "


def plain(value):
    """A default, written alike whether it came as 4e6, 4000000 or their text."""
    with contextlib.suppress(ValueError, SyntaxError):
        value = ast.literal_eval(value) if isinstance(value, str) else value
    return f"{value:g}" if type(value) in (int, float) else repr(value)


def python_arguments(function, owner=None):
    """Of a function, or of the constructor `owner`. pybind11 has its signatures only in docstrings."""
    if found := re.match(r"(?:\(.*\n\n)?\w+\((.*)\) -> ", function.__doc__ or ""):
        untyped = re.sub(r": [\w.:]+(\[(?:[^][]|\[[^]]*\])*\])?", "", found[1])
        pairs = (it.partition(" = ") for it in re.findall(r"(?:\[[^]]*\]|[^,])+", untyped))
        words = [name.strip() + (f"={plain(default)}" if default else "") for name, _, default in pairs]
    else:
        words = []
        for it in inspect.signature(owner or function).parameters.values():
            if it.kind is it.VAR_KEYWORD:
                words.append("**kwargs")
            else:
                words.append(it.name + ("" if it.default is it.empty else f"={plain(repr(it.default))}"))
    return [word for word in words if word != "self"]


def keywords(make):
    """The names that a constructor's **kwargs take, which it lists when given another."""
    try:
        make(no_such_name=1)
    except (TypeError, ValueError) as error:
        return "".join(re.findall(r"among the options \((.*)\)", str(error))).split(", ")


def python_names():
    for module in softphy, *(importlib.import_module(f"gnuradio.softphy.{name}") for name in ("lab", "qtgui")):
        names = getattr(module, "__all__", [name for name in vars(module) if not name.startswith("_")])
        for name in sorted(names):
            it, path = getattr(module, name), f"python {module.__name__.removeprefix('gnuradio.')}.{name}"
            if "softphy" not in (getattr(it, "__module__", None) or ""):
                continue
            if not inspect.isclass(it):
                yield path, python_arguments(it)
                continue
            is_made = any(key in vars(it) for key in ("__init__", "__new__")) and it.__name__ not in (
                "counting_block",
                "LabError",
            )
            arguments = python_arguments(it.__init__, it) if is_made else []
            yield path, arguments
            if "**kwargs" in arguments:
                yield from ((f"{path}(**) {keyword}", []) for keyword in keywords(it))
            for key, member in sorted(vars(it).items()):
                if not key.startswith("_") or key in ("__iter__", "__next__"):
                    is_method = callable(getattr(it, key)) and not inspect.isclass(member)
                    yield f"{path}.{key}", python_arguments(getattr(it, key)) if is_method else []


def block_names():
    for make in BLOCKS:
        block, name = new(make), f"block {make.__name__}"
        yield from ((f"{name} input {port}", []) for port in ports(block.message_ports_in()))
        yield from ((f"{name} output {port}", []) for port in ports(block.message_ports_out()))
        yield from ((f"{name} counter {counter}", []) for counter in sorted(block.counters()))
        if "frames" in ports(block.message_ports_out()) and make.__name__.endswith("_rx"):
            for port in "frames", "ok":
                for frame in receive(new(make), scene(8), port)[:1]:
                    for key, value in sorted(frame.meta.items()):
                        yield f"{name} {port}[{key}] {getattr(value, 'dtype', type(value).__name__)}", []


def grc_names():
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        name = f"grc {block['id']}"
        yield name, []
        for it in block.get("parameters", []):
            default = it.get("default", it.get("options", [""])[0])
            yield f"{name} {it['id']}={plain(default)}", []
            yield from ((f"{name} {it['id']} may be {option}", []) for option in it.get("options", []))
        for side in "inputs", "outputs":
            yield from ((f"{name} {side} {it.get('id', it['domain'])}", []) for it in block.get(side, []))


def command_names(words=()):
    text, name = execute(["softphy", *words, "--help"]), " ".join(["command softphy", *words])
    yield name, []
    for flags, value, rest in re.findall(
        r"^ +((?:-\w, )?--[\w-]+)(?:\.\.\.)?( ?[<\[]\S+)?(.*(?:\n {10}.*)*)", text, re.M
    ):
        aliases = re.findall(r"--[\w-]+", "".join(re.findall(r"\[alias[^]]*\]", rest)))
        for flag in *flags.split(", "), *aliases:
            yield f"{name} {flag}{' VALUE' * bool(value)}", []
        for choices in re.findall(r"possible values: ([^]]*)\]", rest):
            yield from ((f"{name} {flags.split()[-1]} {choice}", []) for choice in choices.split(", "))
    for listing in re.findall(r"^(?:Commands|Experiments):\n((?:  .*\n)+)", text, re.M):
        for word in re.findall(r"^  (\w+)", listing, re.M):
            if word != "help":
                yield from command_names([*words, word])


def code_of(header):
    code = re.sub(r"/\*.*?\*/|//[^\n]*|^#[^\n]*", " ", header.read_text(), flags=re.S | re.M)
    return re.sub(r"\s+", " ", code).replace("( ", "(")


def c_names():
    for header in sorted((ROOT / "rust/softphy-ffi/include").rglob("*.h")):
        code, name = code_of(header), f"c {header.name}"
        yield name, []
        # C has no default arguments, and a struct's size is part of a program, so these stay whole.
        yield from ((f"{name} {it}", []) for it in re.findall(r"SOFTPHY_EXTERN ([^;]*);", code))
        yield from ((f"{name} {it}", []) for it in re.findall(r"typedef (struct \w+)(?: \{[^}]*\})? \w+;", code))
        yield from ((f"{name} {it}", []) for it in re.findall(r"struct \w+ \{[^}]*\}", code))
        yield from ((f"{name} {it}", []) for it in re.findall(r"SOFTPHY_\w+ = \d+", code))


def cpp_names():
    for header in sorted((ROOT / "include/gnuradio/softphy").glob("*.h")):
        for name, bases, body in re.findall(
            r"class SOFTPHY_API (\w+) : ([^{]*) \{(.*?)\}; (?=class|\})", code_of(header)
        ):
            yield f"c++ {header.name} {name} : {bases}", []
            for start, listed in re.findall(r"((?:static|virtual) [^;(]*)\(([^;]*?)\)(?: const)?(?: = 0)?;", body):
                yield f"c++ {header.name} {name} {start}", re.findall(r"(?:\{[^}]*\}|[^, ])(?:\{[^}]*\}|[^,])*", listed)


INTERFACES = {"python": python_names, "block": block_names, "grc": grc_names, "command": command_names}
INTERFACES |= {"c": c_names, "c++": cpp_names}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for names in INTERFACES.values():
            for name, arguments in names():
                print(SEPARATOR.join([name, *arguments]))
