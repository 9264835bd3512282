"""Runs the commands of each guide in an empty folder, as its reader would.

They must all succeed, write every page and plot that the guide names, and print every fingerprint
that it shows. Its other figures depend on the machine.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

GUIDES = Path(__file__).resolve().parent.parent / "docs" / "guides"
TIME_LIMIT = 600
COMMANDS = r"(?ms)^```sh\n(.*?)^```"
FILE_TO_SAVE = r"(?ms)as `([\w.]+)`:\n\n```\w+\n(.*?)^```"
FILE_WRITTEN = r"`([\w-]+/[\w-]+\.(?:html|svg))`"
FINGERPRINT = r"Fingerprint \w{16}"
PLANTED = {
    "```sh\nfalse\ntrue\n```": "a command failed",
    "```sh\ntrue\n```\nOpen `out/plot.svg`.": "out/plot.svg was not written",
    "```sh\ntrue\n```\nFingerprint 0123456789abcdef": "was not printed",
    "No commands.": "has no commands",
}


def faults(guide: str, getnext: Path) -> Iterator[str]:
    script = "".join(re.findall(COMMANDS, guide))
    if not script:
        yield "it has no commands"
    with tempfile.TemporaryDirectory() as programs, tempfile.TemporaryDirectory() as folder:
        Path(programs, "getnext").symlink_to(getnext)
        for name, text in re.findall(FILE_TO_SAVE, guide):
            Path(folder, name).write_text(text)
        done = subprocess.run(
            ["timeout", str(TIME_LIMIT), "bash", "-ex", "-c", script],
            cwd=folder,
            env=os.environ | {"PATH": programs + os.pathsep + os.environ["PATH"]},
            capture_output=True,
            text=True,
        )
        if done.returncode != 0:
            yield f"a command failed:\n{done.stderr}"
            return
        for name in re.findall(FILE_WRITTEN, guide):
            if not Path(folder, name).is_file():
                yield f"{name} was not written"
    for fingerprint in set(re.findall(FINGERPRINT, guide)):
        if done.stdout.count(fingerprint) < guide.count(fingerprint):
            yield f"{fingerprint} was not printed as often as it is shown"


def main() -> int:
    getnext = Path(sys.argv[1]).resolve()
    if not all(seen in "".join(faults(guide, getnext)) for guide, seen in PLANTED.items()):
        print("a planted fault was not seen")
        return 1
    passed = failed = 0
    for path in sorted(GUIDES.glob("*.md")):
        found = list(faults(path.read_text(), getnext))
        for fault in found:
            print(f"{path.name}: {fault}")
        passed, failed = passed + (not found), failed + bool(found)
    print(f"guides: {passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main())
