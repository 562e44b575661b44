"""Writes docs/options.md from the radios' tables."""

from pathlib import Path

import softphy

PAGE = Path(__file__).resolve().parent.parent / "docs/options.md"
INTRODUCTION = """# The radios and their options

<!-- Written by tests/options_page.py from the declarations in Rust. Change those, not this page. -->

An option has the same name everywhere: as a keyword in Python and in the blocks, in GRC, in the option text of C
and C++, and as a field in Rust. The command's flag has hyphens (`--list-size 4`), and turns off with `--no-` what is
on by default. Names of radios and of choices take any letter case.

A transmitter also takes the options marked *per frame* for a single frame: under the metadata key `tx_settings`, or
from `Transmitter.modulate` in Python and `modulate_with` in C and Rust.
"""


def written(value):
    if isinstance(value, float):
        return f"{value / 1e6:g}e6" if value >= 1e6 else f"{value:g}"
    return (
        str(value).lower() if isinstance(value, bool) else f"`{value}`" if value and isinstance(value, str) else value
    )


def table(title, options):
    lines = [f"| {title} | Default | Values | |", "|---|---|---|---|"]
    for name, it in options.items():
        values = ", ".join(map(written, it["choices"])) if it["choices"] else it["values"]
        lines.append(
            f"| `{name}` | {written(it['default'])} | {values} | {it['help']}{' *Per frame.*' * it['per_frame']} |"
        )
    return "\n".join(lines)


def page():
    radios, parts = softphy.radios(), [INTRODUCTION.strip()]
    for name, radio in radios.items():
        names = ", ".join(f"`{it}`" for it in (name, *radio["aliases"]))
        parts += [f"## {radio['title']}", f"Called {names}. Its usual `samp_rate` is {written(radio['samp_rate'])}."]
        base = radios[radio["phy"]]
        extends = base is not radio and all(
            base[end].items() <= radio[end].items() for end in ("rx_options", "tx_options")
        )
        if extends:
            parts[-1] += f" It has every option of {base['title']}, and these."
        for title, end in ("Receiver", "rx_options"), ("Transmitter", "tx_options"):
            if options := {key: it for key, it in radio[end].items() if not (extends and key in base[end])}:
                parts.append(table(title, options))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
