"""Opens the command's pages in headless Chromium, and works their controls.

Give it a release build, since it runs the whole suite of `bench`.
"""

import html
import re
import subprocess
import sys
import tempfile
from pathlib import Path

GETNEXT = str(Path(sys.argv[1]).resolve())
# A model's name must reach the page as text.
NETWORK = "<img src=x onerror=alert(1)>.toml"
STATIONS = """
station.a = { jobs = 4, service = 'exp(mean=1)', next = 'b' }
station.b = { service = 'exp(mean=1)', next = 'a' }
"""
BROWSER = """chromium --headless --no-sandbox --disable-gpu --disable-background-networking
--disable-component-update --no-first-run --window-size=1200,900 --virtual-time-budget=5000"""


def check(folder: Path, command: str, page: str) -> None:
    name, *options = command.split()
    subject = f"--name={NETWORK}" if name == "bench" else NETWORK
    subprocess.run([GETNEXT, name, subject, *options], cwd=folder, check=True, capture_output=True)
    original = (folder / "getnext-out" / f"{page}.html").read_text()
    script = Path(__file__).with_name("page_checks.js").read_text()
    tested = folder / "tested.html"
    tested.write_text(f"{original}<script>{script}</script>")
    browser = [*BROWSER.split(), f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    dom = subprocess.run(
        [*browser, tested.as_uri()], capture_output=True, text=True, timeout=120, check=True
    ).stdout
    verdict = re.search(r'data-verdict="([^"]*)"', dom)
    assert verdict and verdict[1] == "passed", f"{command}: {verdict and html.unescape(verdict[1])}"


def main() -> None:
    cases = [
        ("bench --threads 2 --time 1s", "bench"),
        ("speedup --until 2000 --threads 1,2,4 --grain 0,1us --predict --no-pin", "speedup"),
        ("trace --threads 2 --limit 500", "trace"),
        ("trace --threads 2 --limit 500 --engine time-warp", "trace"),
    ]
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / NETWORK).write_text(STATIONS)
        for command, page in cases:
            check(Path(name), command, page)
    print(f"pages: {len(cases)} passed, 0 failed")


if __name__ == "__main__":
    main()
