"""Reads the manual's pages, so that their figures can be run."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"


def sections(page):
    """The text under each second-level heading."""
    parts = re.split(r"(?m)^## (.*)\n", (DOCS / page).read_text(encoding="utf-8"))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def rows_of(table):
    header, _, *lines = ([cell.strip() for cell in line.strip("|").split("|")] for line in table.strip().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def pages():
    """The README and every page under docs/, by their paths from the root."""
    return ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in DOCS.rglob("*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")
