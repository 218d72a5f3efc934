"""Every link leads somewhere, and a reader can get to every page from the README."""

import re

import pytest

from tests.manual.pages import ROOT, pages, text_of


def prose_of(page):
    return re.sub(r"(?s)```.*?```", "", text_of(page))


def links_of(page):
    """Each relative link's target, as a path from the root, and its anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = (ROOT / page).parent / path if path else ROOT / page
        yield target.resolve().relative_to(ROOT.resolve()).as_posix(), anchor


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", pages())
def test_every_link_and_anchor_resolves(page):
    for target, anchor in links_of(page):
        assert (ROOT / target).exists(), target
        assert not anchor or anchor in anchors_of(target), f"{target}#{anchor}"


def test_every_page_is_reachable_from_the_readme():
    reached, waiting = set(), {"README.md"}
    while waiting:
        reached.add(page := waiting.pop())
        waiting |= {target for target, _ in links_of(page) if target.endswith(".md")} - reached
    assert reached == set(pages())
