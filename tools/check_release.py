"""Checks that the command still does what each release did, or records a new release.

Each folder of tests/released is one release: its command lines, the files that they read, and what
that release's build gave for them. A later build may give more, but never less or otherwise.
"""

import argparse
import hashlib
import json
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

RELEASES = Path(__file__).resolve().parent.parent / "tests" / "released"
# The rest of a run's JSON varies with the machine and the moment.
DECIDED = "format model seed until interrupted events fingerprint results half_widths".split()
DECIDED += "warmup stopped replications precision_reached measures key rows".split()
# The same for a row of `bench`.
WORK = "workload mode threads engine scored model set until events fingerprint".split()
NUMBER = "<number>"
# A release promises these to nine digits, and all else exactly.
FIGURES = (".results", ".half_widths", ".measures", ".rows")


def shape(value: Any) -> Any:
    """A JSON value with its leaves replaced by their types, apart from names and defaults."""
    if isinstance(value, dict):
        kept = ("name", "format", "default")
        return {key: it if key in kept else shape(it) for key, it in value.items()}
    if isinstance(value, list):
        shapes = [shape(it) for it in value]
        return [it for place, it in enumerate(shapes) if it not in shapes[:place]]
    if isinstance(value, bool):
        return "<boolean>"
    return {int: NUMBER, float: NUMBER, str: "<text>"}.get(type(value))


def is_same(old: Any, new: Any, path: str) -> bool:
    if isinstance(old, float) and isinstance(new, float) and path.startswith(FIGURES):
        return math.isclose(old, new, rel_tol=5e-10)
    return bool(old == new)


def lacks(old: Any, new: Any, path: str, ordered: bool) -> Iterator[str]:
    """What `old` has that `new` has lost. Unless `ordered`, any item of a list may match."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, it in old.items():
            if key in new:
                yield from lacks(it, new[key], f"{path}.{key}", ordered)
            else:
                yield f"{path}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and not ordered:
        for it in old:
            losses = [list(lacks(it, other, f"{path}[]", ordered)) for other in new]
            yield from min(losses, key=len, default=[f"{path} is empty"])
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, (it, other) in enumerate(zip(old, new, strict=True)):
            yield from lacks(it, other, f"{path}[{place}]", ordered)
    elif not is_same(old, new, path) and (ordered or old is not None):
        yield f"{path} was {old!r}, and is {new!r}"


def build_libraries(folder: Path, arguments: list[str]) -> None:
    """Builds those of the folder's C files that the arguments name as libraries."""
    for source in folder.glob("*.c"):
        library = f"lib{source.stem}.so"
        if any(library in argument for argument in arguments):
            command = ["cc", "-O2", "-shared", "-fPIC", "-pthread", source.name, "-o", library]
            subprocess.run(command, cwd=folder, check=True)


def observe(getnext: str, release: Path, line: str) -> dict[str, Any]:
    kind, *arguments = line.split()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(release / "files", folder, dirs_exist_ok=True)
        build_libraries(folder, arguments)
        command = [getnext, *arguments, "--json"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)
        output = json.loads(done.stdout) if kind != "exit" and done.stdout else {}
        # Whether a study has anything to warn of depends on the machine.
        output.get("warnings", []).clear()
        answer = {key: output[key] for key in DECIDED if key in output and kind == "answer"}
        if kind == "suite":
            answer["suite"] = output.get("suite")
            answer["rows"] = [{key: row.get(key) for key in WORK} for row in output.get("rows", [])]
        if (folder / "out.csv").exists():
            answer["records"] = hashlib.sha256((folder / "out.csv").read_bytes()).hexdigest()
        keys = shape(output)
        for file in sorted(folder.glob("out/*")):
            is_table = file.suffix == ".csv"
            columns = file.read_text().partition("\n")[0].split(",") if is_table else []
            answer[file.name] = {str(place): column for place, column in enumerate(columns)}
    return {"answer": {"exit": done.returncode, **answer}, "keys": keys}


def lines(release: Path) -> list[str]:
    text = (release / "commands.txt").read_text()
    return [line for line in text.splitlines() if not line.startswith("#")]


def record(getnext: str, release: Path) -> None:
    seen = [{"line": line, **observe(getnext, release, line)} for line in lines(release)]
    (release / "recorded.jsonl").write_text("".join(json.dumps(it) + "\n" for it in seen))


def check(getnext: str) -> int:
    if is_same(1.0, 1.000000001, ".results") or is_same(1.0, math.nextafter(1.0, 2.0), ".until"):
        print("a planted fault was not seen")
        return 1
    passed = failed = 0
    for recorded in sorted(RELEASES.glob("*/recorded.jsonl")):
        for old in map(json.loads, recorded.read_text().splitlines()):
            new = observe(getnext, recorded.parent, old["line"])
            losses = [
                *lacks(old["answer"], new["answer"], "", ordered=True),
                *lacks(old["keys"], new["keys"], "", ordered=False),
            ]
            if losses:
                print(f"{recorded.parent.name}: {old['line']}", *losses[:5], sep="\n  ")
            passed, failed = passed + (not losses), failed + bool(losses)
    print(f"releases: {passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("getnext", type=Path, help="the path of the command")
    parser.add_argument("--record", metavar="RELEASE", help="record this release's folder")
    options = parser.parse_args()
    getnext = str(options.getnext.resolve())
    if options.record:
        record(getnext, RELEASES / options.record)
    return check(getnext)


if __name__ == "__main__":
    sys.exit(main())
