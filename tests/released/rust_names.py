"""Writes Rust that compiles only while every public item of a release keeps its path and its shape.

    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS="-Zunstable-options --output-format json --document-hidden-items" \\
        cargo doc --no-deps --lib -p softphy -p softphy-pcap -p softphy-sim -p softphy-cli
    python3 tests/released/rust_names.py target/doc/*.json > rust/softphy-conformance/src/released/COMMIT.rs

It reads the JSON that rustdoc 1.95 writes.
"""

import json
import sys
from pathlib import Path

#: Traits whose implementations are part of a type's interface, beside the crates' own.
TRAITS = {"Clone", "Copy", "Debug", "Default", "Display", "Eq", "Error", "From", "FromStr", "Hash", "Iterator", "Ord"}
TRAITS |= {"PartialEq", "PartialOrd", "Read", "Send", "Sync", "Write", "Serialize", "FromIterator", "TryFrom"}
#: Where other crates export what they define elsewhere.
OUTSIDE = {"Serialize": "serde::Serialize", "DeserializeOwned": "serde::de::DeserializeOwned"}


class Crate:
    #: The public path of each item in any crate, by the path at which it is defined.
    public = {}

    def __init__(self, file):
        self.doc = json.loads(Path(file).read_text())
        self.own_type = None
        root = self.item(self.doc["root"])
        self.exports = sorted(self.walk(root, root["name"]), key=lambda export: export[0])
        for path, item in self.exports:
            if defined := self.doc["paths"].get(str(item["id"])):
                self.public.setdefault(tuple(defined["path"]), path)

    def item(self, number):
        return self.doc["index"].get(str(number))

    def walk(self, module, path):
        for item in map(self.item, module["inner"]["module"]["items"]):
            name = item["name"]
            if use := item["inner"].get("use"):
                name, item = use["name"], self.item(use["id"]) or item
                if use["is_glob"]:
                    yield from self.walk(item, path)
                    continue
            yield f"{path}::{name}", item
            if "module" in item["inner"]:
                yield from self.walk(item, f"{path}::{name}")

    def path(self, path):
        """Raises KeyError for a type that users cannot name."""
        parts = tuple(self.doc["paths"][str(path["id"])]["path"])
        if parts[0] in ("core", "alloc", "std"):
            name = f"std::{parts[1]}::{parts[-1]}"
        else:
            name = (
                self.public[parts]
                if parts[0].startswith("softphy")
                else OUTSIDE.get(parts[-1], f"{parts[0]}::{parts[-1]}")
            )
        return name + self.arguments(path["args"])

    def arguments(self, given):
        if not given:
            return ""
        if call := given.get("parenthesized"):
            return f"({', '.join(map(self.type, call['inputs']))}){self.returns(call['output'])}"
        angled = given["angle_bracketed"]
        words = [
            it.get("lifetime") or (self.type(it["type"]) if "type" in it else it["const"]["expr"])
            for it in angled["args"]
        ]
        for it in angled["constraints"]:
            ((kind, bound),) = it["binding"].items()
            words.append(
                it["name"] + (f" = {self.type(bound['type'])}" if kind == "equality" else f": {self.bounds(bound)}")
            )
        return f"<{', '.join(words)}>" if words else ""

    def returns(self, output):
        return f" -> {self.type(output)}" if output else ""

    def bounds(self, bounds):
        def one(bound):
            if "outlives" in bound:
                return bound["outlives"]
            if "use" in bound:
                return f"use<{', '.join(next(iter(it.values())) for it in bound['use'])}>"
            return "?" * (bound["trait_bound"]["modifier"] == "maybe") + self.path(bound["trait_bound"]["trait"])

        return " + ".join(map(one, bounds))

    def type(self, given):
        ((kind, it),) = given.items()
        match kind:
            case "resolved_path":
                return self.path(it)
            case "generic" | "primitive":
                return self.own_type if it == "Self" else it
            case "borrowed_ref":
                inner = self.type(it["type"])
                return f"&{it['lifetime'] or ''} {'mut ' * it['is_mutable']}{f'({inner})' if ' + ' in inner else inner}"
            case "slice":
                return f"[{self.type(it)}]"
            case "array":
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "tuple":
                return f"({''.join(f'{self.type(part)},' for part in it)})"
            case "impl_trait":
                return f"impl {self.bounds(it)}"
            case "dyn_trait":
                return "dyn " + " + ".join(
                    [*(self.path(x["trait"]) for x in it["traits"]), *filter(None, [it["lifetime"]])]
                )
            case "function_pointer":
                return (
                    f"fn({', '.join(self.type(x) for _, x in it['sig']['inputs'])}){self.returns(it['sig']['output'])}"
                )
        raise ValueError(f"no rule for {given}")

    def generics(self, *lists):
        """The parameters with their bounds, and the `where` clause."""
        parameters, clauses = [], []
        for generics in lists:
            for it in generics["params"]:
                ((kind, detail),) = it["kind"].items()
                if kind == "lifetime":
                    parameters.insert(0, it["name"])
                elif kind == "const":
                    parameters.append(f"const {it['name']}: {self.type(detail['type'])}")
                elif not detail["is_synthetic"]:
                    parameters.append(f"{it['name']}: {self.bounds(detail['bounds'])}")
            bounded = (it["bound_predicate"] for it in generics["where_predicates"])
            clauses += [f"{self.type(it['type'])}: {self.bounds(it['bounds'])}" for it in bounded]
        return f"<{', '.join(parameters)}>" * bool(parameters), f" where {', '.join(clauses)}" * bool(clauses)

    def function(self, callee, function, *outer):
        """A function with the released signature, whose body calls today's."""
        parameters, where = self.generics(*outer, function["generics"])
        inputs = [(name, self.type(kind)) for name, kind in function["sig"]["inputs"]]
        output = self.returns(function["sig"]["output"])
        if inputs and inputs[0][0] == "self" and inputs[0][1].startswith("& "):
            # What a method returns borrows from `self`.
            inputs[0] = ("self", "&'s" + inputs[0][1][1:])
            parameters, output = f"<'s, {parameters[1:-1]}>", output.replace("& ", "&'s ").replace("'_", "'s")
        typed = ", ".join(f"a{at}: {kind}" for at, (_, kind) in enumerate(inputs))
        call = f"{callee}({', '.join(f'a{at}' for at in range(len(inputs)))})"
        return f"{'const ' * function['header']['is_const']}fn f{parameters}({typed}){output}{where} {{ {call} }}"

    def pattern(self, path, kind, is_open):
        """A pattern that names each field, and the statements that check their types."""
        if isinstance(kind, str):
            return f"{path} {{ {'..' * is_open} }}", ""
        ((form, fields),) = kind.items()
        numbers = fields if form == "tuple" else fields["fields"]
        is_open |= None in numbers or form != "tuple" and fields["has_stripped_fields"]
        named = [self.item(number) for number in numbers if number is not None]
        checks = "".join(f"let _: &{self.type(it['inner']['struct_field'])} = x_{it['name']}; " for it in named)
        bindings = "".join(f"{it['name']}: x_{it['name']}, " for it in named)
        return f"{path} {{ {bindings}{'..' * is_open} }}", checks

    def shape(self, path, item, kind, inner):
        def is_open(it):
            return "non_exhaustive" in str(it["attrs"])

        names = ", ".join(it["name"] for it in inner["generics"]["params"])
        self.own_type = f"{path}<{names}>" if names else path
        if kind == "struct":
            arms = [self.pattern(path, inner["kind"], is_open(item))]
        else:
            variants = map(self.item, inner["variants"])
            arms = [
                self.pattern(f"{path}::{it['name']}", it["inner"]["variant"]["kind"], is_open(it)) for it in variants
            ]
            arms += [("_", "")] * is_open(item)
        parameters, where = self.generics(inner["generics"])
        body = " ".join(f"{pattern} => {{ {checks}}}" for pattern, checks in arms)
        yield f"fn f{parameters}(it: &{self.own_type}){where} {{ match it {{ {body} }} }}"
        traits = []
        for block in (self.item(number)["inner"]["impl"] for number in inner["impls"]):
            if block["trait"] is None:
                yield from self.members(block)
            elif not (names or block["blanket_impl"] or block["is_negative"] or block["generics"]["params"]):
                defined = self.doc["paths"][str(block["trait"]["id"])]["path"]
                is_for_it = block["for"].get("resolved_path", {}).get("id") == item["id"]
                if is_for_it and (defined[-1] in TRAITS or tuple(defined) in self.public):
                    traits.append(self.path(block["trait"]).replace("& ", "&'static "))
        if traits:
            yield f"fn f() where {path}: {' + '.join(sorted(traits))} {{}}"

    def members(self, block):
        self.own_type = self.type(block["for"])
        for item in map(self.item, block["items"]):
            name = f"<{self.own_type}>::{item['name']}"
            if "function" in item["inner"]:
                yield self.function(name, item["inner"]["function"], block["generics"])
            else:
                yield f"const C: {self.type(item['inner']['assoc_const']['type'])} = {name};"

    def trait(self, path, inner):
        """An implementation with the required methods alone, and a call of each method."""
        methods = [(it["name"], it["inner"]["function"]) for it in map(self.item, inner["items"])]
        self.own_type, required = "Self", ""
        for name, method in (it for it in methods if not it[1]["has_body"]):
            parameters, where = self.generics(method["generics"])
            inputs = ", ".join(
                f"{it if it == 'self' else '_'}: {self.type(kind)}" for it, kind in method["sig"]["inputs"]
            )
            required += (
                f"fn {name}{parameters}({inputs}){self.returns(method['sig']['output'])}{where} {{ loop {{}} }} "
            )
        self.own_type = "It"
        calls = "".join(f"const _: () = {{ {self.function(f'<It as {path}>::{name}', it)} }}; " for name, it in methods)
        yield f"struct It; impl {path} for It {{ {required}}} {calls}"

    def checks(self):
        for path, item in self.exports:
            ((kind, inner),) = item["inner"].items()
            if kind == "function":
                yield self.function(path, inner)
            elif kind in ("struct", "enum"):
                yield from self.shape(path, item, kind, inner)
            elif kind == "trait":
                yield from self.trait(path, inner)
            elif kind == "constant":
                yield f"const C: {self.type(inner['type'])} = {path};"
            elif kind == "static":
                yield f"fn f() -> &'static {self.type(inner['type'])} {{ &{path} }}"
            else:
                yield f"use {path} as _;"


def shortened(line):
    prelude = "vec::Vec option::Option string::String boxed::Box clone::Clone marker::Copy marker::Send marker::Sync"
    for name in (*prelude.split(), "default::Default", "cmp::Eq", "cmp::PartialEq", "convert::Into", "result::Result"):
        line = line.replace(f"std::{name}", name.split("::")[1])
    return line.replace("& ", "&")


if __name__ == "__main__":
    print("//! The public items of one release, written by tests/released/rust_names.py. Do not edit.\n")
    for crate in [Crate(file) for file in sys.argv[1:]]:
        for line in crate.checks():
            print(f"const _: () = {{ {shortened(line)} }};")
