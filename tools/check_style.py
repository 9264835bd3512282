"""Checks what rustfmt and rustdoc let pass: the width of lines, and that exports have examples.

rustfmt leaves a whole statement as it finds it if one of its strings is too long.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ("queues/src", "models/src", "src", "examples", "benches")
WIDEST = 100
TABLE_ROW = re.compile(r"\s*//[/!] \|")
# The crates whose top-level exports are what the writer of a model or a queue starts from.
REFERENCES = ("queues/src", "models/src")
EXPORT = re.compile(r"(?m)^pub use \w[\w:]*::\{?([A-Z][\w, ]*)\}?;")


def wide_lines(text: str) -> Iterator[int]:
    for number, line in enumerate(text.splitlines(), 1):
        if len(line) > WIDEST and not TABLE_ROW.match(line):
            yield number


def has_example(name: str, text: str) -> bool:
    """Whether the text defines the item under a comment with an example that is run."""
    item = rf"(?m)((?:^///.*\n)*)(?:^#\[.*\n)*^pub (?:struct|enum|trait) {name}\b"
    return any(comment.count("/// ```\n") >= 2 for comment in re.findall(item, text))


def faults() -> Iterator[str]:
    if not list(wide_lines("x" * (WIDEST + 1))) or has_example("A", "/// A.\npub struct A;"):
        yield "a planted fault was not seen"
    for folder in SOURCES:
        for path in sorted((ROOT / folder).rglob("*.rs")):
            for number in wide_lines(path.read_text()):
                yield f"{path.relative_to(ROOT)}:{number} is over {WIDEST} columns wide"
    for folder in REFERENCES:
        text = "\n".join(path.read_text() for path in (ROOT / folder).rglob("*.rs"))
        exports = ", ".join(EXPORT.findall((ROOT / folder / "lib.rs").read_text()))
        for name in exports.split(", "):
            if not has_example(name, text):
                yield f"{name}, in {folder}, has no example"


def main() -> int:
    found = list(faults())
    print(*found, f"style: {int(not found)} passed, {len(found)} failed", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
