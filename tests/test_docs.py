"""The manual's links and file names, and the naming rules of CONTRIBUTING.md."""

import re
from collections import Counter

import pytest

from tests.builders import ROOT

PACKAGES = "controller", "emulation", "topologies"
PAGES = [
    *ROOT.glob("*.md"),
    *(page for folder in ("docs", *PACKAGES) for page in (ROOT / folder).rglob("*.md")),
]
SOURCES = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    names = Counter(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings)
    # GitHub numbers the repeats of a heading.
    return {*names, *(f"{name}-{n}" for name, count in names.items() for n in range(1, count))}


@each_page
def test_each_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert not broken


@each_page
def test_each_python_file_that_a_page_names_exists(page):
    folders = *PACKAGES, "benchmarks", "docker", "examples", "tests"
    files = [f"/{file.as_posix()}" for folder in folders for file in (ROOT / folder).rglob("*.py")]
    named = {name.removeprefix("../") for name in re.findall(r"`([\w./]+\.py)`", prose(page))}
    assert not {name for name in named if not any(f.endswith(f"/{name}") for f in files)}


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text()
    unlisted = {page.name for page in ROOT.glob("docs/*.md") if f"({page.name})" not in index}
    assert unlisted == {"README.md"}


def test_no_two_classes_share_a_name():
    names = Counter(
        name for file in SOURCES for name in re.findall(r"(?m)^class _?(\w+)", file.read_text())
    )
    assert not [name for name, count in names.items() if count > 1]
