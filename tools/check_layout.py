"""Checks that the floors of src/ import downwards only, and that the lowest name no protocol.

A module may use the items of a module that it is inside, but neighbours may not form a circle.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
# Lowest first.
FLOORS = [
    "error machine outcome settings text timeline",
    "kernel",
    "runtime",
    "engine",
    "ranks registry simulation view",
    "experiment",
    "report",
    "cli",
]
FLOOR = {module: height for height, floor in enumerate(FLOORS) for module in floor.split()}
# These two are defined beside the list of engines, though the type is not.
ENGINE_LIST = r"Engine::(named|all)\b"
PROTOCOL_WORDS = r"(?i)null.?message|time.?warp|deadlock.?recovery|hybrid|anti.?message|\bwindow\b"

Module = tuple[str, ...]


def expand(tree: str) -> Iterator[Module]:
    """Each path of a `use` tree such as `a::{b, c::{d, e}}`."""
    stack: list[list[str]] = [[]]
    path: list[str] = []
    for token in re.findall(r"\w+|[{},]", re.sub(r"\bas \w+", "", tree)) + [","]:
        if token == "{":
            stack.append(list(path))
        elif token in ",}":
            if len(path) > len(stack[-1]):
                yield tuple(it for it in path if it != "self")
            if token == "}":
                stack.pop()
            path = list(stack[-1])
        else:
            path.append(token)


def paths(code: str) -> Iterator[Module]:
    for tree in re.findall(r"(?m)^\s*(?:pub\S*(?: [\w:]+\))? )?use ([^;]+);", code):
        yield from expand(tree)
    rest = re.sub(r"\buse [^;]+;|\(in [\w:]+\)", "", code)
    for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", rest):
        yield tuple(path.split("::"))


def imports(module: Module, code: str, exports: dict[str, str]) -> Iterator[Module]:
    for path in paths(code):
        if path[0] == "crate":
            yield (exports[path[1]],) if path[1] in exports else path[1:]
        elif path[0] == "super":
            yield module[: -path.count("super")] + tuple(it for it in path if it != "super")
    if re.search(ENGINE_LIST, code):
        yield ("engine",)


def faults() -> Iterator[str]:
    root = paths((SOURCE / "lib.rs").read_text())
    exports = {path[-1]: path[0] for path in root if path[0] in FLOOR}
    files = {}
    for file in sorted(SOURCE.rglob("*.rs")):
        module = tuple(it for it in file.relative_to(SOURCE).with_suffix("").parts if it != "mod")
        if module not in [("lib",), ("main",)]:
            files[module] = file
    neighbours: dict[Module, set[Module]] = {}
    for module, file in files.items():
        text, name = file.read_text(), file.relative_to(SOURCE.parent)
        if module[0] not in FLOOR:
            yield f"{name} is on no floor"
            continue
        if module[0] in ("kernel", "runtime") and (word := re.search(PROTOCOL_WORDS, text)):
            yield f"{name} names a protocol: {word[0]}"
        code = re.sub(r"//.*", "", text).split("#[cfg(test)]\nmod tests {")[0]
        for used in imports(module, code, exports):
            if FLOOR.get(used[0], 0) > FLOOR[module[0]]:
                yield f"{name} imports upwards, from {'::'.join(used)}"
            pairs = enumerate(zip(module, used, strict=False), start=1)
            depth = next((depth for depth, (ours, theirs) in pairs if ours != theirs), 0)
            if depth and used[:depth] in files:
                neighbours.setdefault(module[:depth], set()).add(used[:depth])
    try:
        graphlib.TopologicalSorter(neighbours).prepare()
    except graphlib.CycleError as circle:
        yield "an import circle: " + " <- ".join("::".join(it) for it in circle.args[1])


def main() -> int:
    found = list(faults())
    print(*found, f"layout: {int(not found)} passed, {len(found)} failed", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
