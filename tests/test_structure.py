"""Rules for the Rust sources as a whole: dependencies run one way, and each public module starts with an example."""

import functools
import graphlib
import re
from collections import defaultdict

import pytest
from helpers import ROOT

CRATES = sorted(path.parent for path in (ROOT / "rust").glob("*/src"))

#: What each part may use, directly or through what it names here. Parts that are not listed serve everyone.
LAYERS = {
    "softphy": {
        "dsp": [],
        "fec": ["dsp"],
        "phy": ["fec"],
        "lead": ["phy"],
        "radio": ["lead"],
        "mac": ["radio"],
        "link": ["mac"],
        "microack": ["link"],
    },
    "softphy-sim": {"channel": [], "network": ["channel"], "experiment": ["network"]},
}
#: These know a radio by its descriptor and its frames, and never see a sample.
ABOVE_SAMPLES = [("softphy", "link"), ("softphy", "mac")]
#: A released path, kept for programs.
RE_EXPORTS = ["pub use crate::radio::carrier;"]


def module_of(path, crate):
    parts = path.relative_to(crate / "src").with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts


def code_of(path):
    """Without comments, strings and unit tests."""
    text = re.split(r"^#\[cfg\(test\)\]\n(?:pub\S* )?mod \w+ \{", path.read_text(), flags=re.M)[0]
    for line in RE_EXPORTS:
        text = text.replace(line, "")
    return re.sub(r"""'\\?"'|//[^\n]*|"(?:\\.|[^"\\])*\"""", "", text, flags=re.S)


def expand(tree):
    """The paths in `a::{b, c::{d, e}}`."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        members = ",".join(group[1] + member.strip() for member in group[2].split(",") if member.strip())
        tree = tree[: group.start()] + members + tree[group.end() :]
    return [path.strip() for path in tree.split(",")]


def absolute(path, module):
    words, base = path.split(" as ")[0].split("::"), list(module)
    while words and words[0] in ("crate", "super", "self"):
        base = {"crate": [], "super": base[:-1], "self": base}[words.pop(0)]
    return (*base, *words)


@functools.cache
def uses_in(crate):
    """Each (module, the path that it uses), with re-exports followed to the module that defines the item."""
    files = {module_of(path, crate): path for path in (crate / "src").rglob("*.rs") if path.stem != "tests"}
    uses, aliases = [], {}
    for module, file in files.items():
        code = code_of(file)
        for path in (path for tree in re.findall(r"\buse ([^;]+);", code) for path in expand(tree)):
            if path.startswith(("crate::", "super::", "self::")) or (*module, path.split("::")[0]) in files:
                uses.append((module, absolute(path, module)))
                aliases[(*module, re.split(r"::| as ", path)[-1])] = absolute(path, module)
        inline = re.findall(r"(?<![$\w:])(?:crate|super)(?:::\w+)+", re.sub(r"\buse [^;]+;|pub\(in [^)]*\)", "", code))
        uses += [(module, absolute(path, module)) for path in inline]

    def defined(path):
        for length in range(1, len(path) + 1):
            if path[:length] not in files and aliases.get(path[:length], path[:length]) != path[:length]:
                return defined(aliases[path[:length]])
        return path

    return files, [(module, defined(path)) for module, path in uses]


@pytest.mark.parametrize("crate", CRATES, ids=lambda crate: crate.name)
def test_no_modules_use_each_other_in_a_circle(crate):
    files, uses = uses_in(crate)
    siblings = defaultdict(set)
    for module, path in uses:
        depth = next((at for at, pair in enumerate(zip(module, path, strict=False)) if pair[0] != pair[1]), None)
        if depth is not None and path[: depth + 1] in files:
            siblings["::".join(module[: depth + 1])].add("::".join(path[: depth + 1]))
    circles = []
    while True:
        try:
            graphlib.TopologicalSorter(siblings).prepare()
            break
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            circles.append(" -> ".join(circle))
            siblings[circle[0]].remove(circle[1])
    assert siblings or len(files) < 4, "the sources were not understood"
    assert not circles, "\n".join(circles)


@pytest.mark.parametrize("name", LAYERS)
def test_a_layer_uses_only_those_below_it(name):
    layers = LAYERS[name]

    def below(layer):
        return {layer}.union(*map(below, layers[layer]))

    _, uses = uses_in(ROOT / "rust" / name)
    among_layers = [(module, path) for module, path in uses if module and {module[0], path[0]} <= layers.keys()]
    faults = {f"{'::'.join(module)} uses {path[0]}" for module, path in among_layers if path[0] not in below(module[0])}
    assert among_layers and not faults, "\n".join(sorted(faults))


@pytest.mark.parametrize(("name", "layer"), ABOVE_SAMPLES)
def test_the_link_layer_never_sees_a_sample(name, layer):
    _, uses = uses_in(ROOT / "rust" / name)
    faults = {
        ("::".join(it), "::".join(path)) for it, path in uses if it[:1] == (layer,) and path[0] in ("phy", "Sample")
    }
    assert not faults


def public_modules(file, name):
    yield name, file
    folder = file.parent if file.stem in ("lib", "mod") else file.with_suffix("")
    for child in re.findall(r"^(?<!hidden\)\]\n)pub mod (\w+);", file.read_text(), re.M):
        flat = folder / f"{child}.rs"
        yield from public_modules(flat if flat.exists() else folder / child / "mod.rs", f"{name}::{child}")


@pytest.mark.parametrize("crate", CRATES, ids=lambda crate: crate.name)
def test_each_public_module_starts_with_an_example_that_runs(crate):
    manifest = (crate / "Cargo.toml").read_text()
    if "publish = false" in manifest or "crate-type" in manifest:
        pytest.skip("no Rust program uses this crate")
    modules = public_modules(crate / "src/lib.rs", crate.name)
    lacking = [name for name, file in modules if len(re.findall(r"^//! ```(?:rust)?$", file.read_text(), re.M)) < 2]
    assert not lacking, f"no example at the head of {', '.join(lacking)}"
    assert "doctest = false" not in manifest
