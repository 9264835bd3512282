"""Checks that every link between the pages of the manual leads to a file, and to a heading."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CODE = r"(?ms)^```.*?^```"
LOCAL_LINK = r"\]\(([^):]+)\)"


def anchors(page: Path) -> list[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(CODE, "", page.read_text()))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def broken_links(page: Path, text: str) -> Iterator[str]:
    for link in re.findall(LOCAL_LINK, re.sub(CODE, "", text)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"{page.relative_to(ROOT)}: {link} leads nowhere"


def main() -> int:
    pages = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
    found = [link for page in pages for link in broken_links(page, page.read_text())]
    if len(list(broken_links(pages[0], "[a](no-such-page.md) [b](#no-such-heading)"))) != 2:
        found.append("a planted fault was not seen")
    print(*found, f"links: {int(not found)} passed, {len(found)} failed", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
