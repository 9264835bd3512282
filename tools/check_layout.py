"""Checks that each crate's floors import downwards only, and that no modules form a circle.

A module may use the items of a module that it is inside. An import counts against the module that
defines the item, whichever `pub use` it came through. The lowest floors of src/ name no protocol.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# For each folder, its floors from the lowest. Every module in the folder must be on one.
FLOORS = {
    "queues/src": [
        "days heartbeat key panics per_thread sync",
        "crew library",
        "purpose",
        "sequential",
        "push_pop",
        "concurrent history",
        "solo",
        "catalog",
        "loaded",
        "conformance",
    ],
    "models/src": [
        "encoding input_error period random sorting wording",
        "statistics sums",
        "model",
        "internals network",
        "bundled",
    ],
    "models/src/network": [
        "study",
        "description",
        "figures",
        "solve",
        "doubts",
        "simulation",
        "file",
        "jmt",
    ],
    "src": [
        "error machine outcome settings text timeline",
        "kernel",
        "runtime",
        "engine",
        "ranks registry simulation view",
        "experiment",
        "report",
        "cli",
    ],
}
# These two are defined beside the list of engines, though the type is not.
ENGINE_LIST = r"Engine::(named|all)\b"
PROTOCOL_WORDS = r"(?i)null.?message|time.?warp|deadlock.?recovery|hybrid|anti.?message|\bwindow\b"
# The rule is the same for every conservative protocol.
NO_PROTOCOL = "null-message rule"
USE = r"(?m)^\s*(pub\S*(?: [\w:]+\))? )?use ([^;]+);"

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
                yield tuple(part for part in path if part != "self")
            if token == "}":
                stack.pop()
            path = list(stack[-1])
        else:
            path.append(token)


class Crate:
    """The modules under one folder, with the text of each."""

    def __init__(self, folder: str, texts: dict[Module, str]) -> None:
        self.folder = folder
        self.texts = texts
        # Each name that a module gets by `use`, with the path that it stands for.
        self.aliases: dict[Module, Module] = {}
        for module in texts:
            for _, tree in re.findall(USE, self.code(module)):
                for path in expand(tree):
                    target = self.absolute(module, path)
                    if target:
                        self.aliases[module + path[-1:]] = target

    @classmethod
    def read(cls, folder: str) -> "Crate":
        texts = {}
        for file in sorted((ROOT / folder).rglob("*.rs")):
            parts = file.relative_to(ROOT / folder).with_suffix("").parts
            if parts != ("main",):
                module = tuple(part for part in parts if part not in ("lib", "mod"))
                texts[module] = file.read_text()
        return cls(folder, texts)

    def code(self, module: Module) -> str:
        return re.sub(r"//.*", "", self.texts[module]).split("#[cfg(test)]\nmod tests {")[0]

    def absolute(self, module: Module, path: Module) -> Module | None:
        """The path from the crate's root, unless it is of another crate."""
        ups = path.count("super")
        if path[0] == "crate":
            return path[1:]
        if ups or module + path[:1] in self.texts:
            return module[: len(module) - ups] + path[ups:]
        return None

    def definer(self, path: Module) -> Module:
        """The module in which the item at a path is defined."""
        length = max(length for length in range(len(path) + 1) if path[:length] in self.texts)
        alias = self.aliases.get(path[: length + 1])
        if length < len(path) and alias and alias != path[: length + 1]:
            return self.definer(alias + path[length + 1 :])
        return path[:length]

    def imports(self, module: Module) -> Iterator[Module]:
        code = self.code(module)
        paths = [
            path for public, tree in re.findall(USE, code) if not public for path in expand(tree)
        ]
        rest = re.sub(r"\buse [^;]+;|\(in [\w:]+\)", "", code)
        paths += [
            tuple(path.split("::")) for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", rest)
        ]
        for path in paths:
            target = self.absolute(module, path)
            if target is not None:
                yield self.definer(target)
        if re.search(ENGINE_LIST, code):
            yield ("engine",)

    def floor(self, module: Module) -> int | None:
        """Its floor in its own folder: 0 if that has none, and None if it is on none of them."""
        floors = FLOORS.get("/".join((self.folder, *module[:-1])))
        if floors is None:
            return 0
        heights = (height for height, names in enumerate(floors) if module[-1] in names.split())
        return next(heights, None)

    def faults(self) -> Iterator[str]:
        neighbours: dict[Module, set[Module]] = {}
        for module, text in self.texts.items():
            name = "/".join((self.folder, *module))
            if module and self.floor(module) is None:
                yield f"{name} is on no floor"
            word = re.search(PROTOCOL_WORDS, text.replace(NO_PROTOCOL, ""))
            if word and self.folder == "src" and module[:1] in [("kernel",), ("runtime",)]:
                yield f"{name} names a protocol: {word[0]}"
            for used in self.imports(module):
                pairs = enumerate(zip(module, used, strict=False), start=1)
                depth = next((depth for depth, (ours, theirs) in pairs if ours != theirs), 0)
                if depth:
                    neighbours.setdefault(module[:depth], set()).add(used[:depth])
                    if (self.floor(used[:depth]) or 0) > (self.floor(module[:depth]) or 0):
                        yield f"{name} imports upwards, from {'::'.join(used)}"
        try:
            graphlib.TopologicalSorter(neighbours).prepare()
        except graphlib.CycleError as circle:
            modules = " <- ".join("::".join(module) for module in circle.args[1])
            yield f"an import circle in {self.folder}: {modules}"


def unseen_plants() -> Iterator[str]:
    """Each fault that the check fails to find when it is planted in a made-up crate."""
    sound: dict[Module, str] = {
        (): "pub use cli::Flag;",
        ("cli",): "",
        ("kernel",): "pub use one::One;",
        ("kernel", "one"): "use super::two::Two;",
        ("kernel", "two"): "",
    }
    plants: list[tuple[Module, str, str]] = [
        (("kernel", "two"), "use super::One;", "circle"),
        (("kernel", "two"), "use crate::Flag;", "upwards"),
        (("kernel", "two"), "// Time Warp", "protocol"),
        (("attic",), "", "no floor"),
    ]
    yield from Crate("src", sound).faults()
    for module, text, words in plants:
        if not any(words in fault for fault in Crate("src", sound | {module: text}).faults()):
            yield f"the check missed a planted fault: {words}"


def main() -> int:
    found = list(unseen_plants())
    for folder in ("queues/src", "models/src", "src"):
        found += Crate.read(folder).faults()
    print(*found, f"layout: {int(not found)} passed, {len(found)} failed", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
