"""The manual's links lead somewhere, and its library page tells the truth."""

import inspect
import re

import pytest

import boge
from support.outside import PROJECT

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in prose(PAGES[0])] == []


def test_the_library_page_names_everything_public_and_its_example_runs():
    text = (PROJECT / "docs/library.md").read_text(encoding="utf-8")
    assert [name for name in boge.__all__ if name not in text] == []
    for public in (boge.Array, boge.Reference, boge.Fit, boge.calibrate, boge.calibrate_samples):
        assert [name for name in inspect.signature(public).parameters if name not in text] == []
    names = {}
    exec(re.search(r"```python\n(.*?)```", text, flags=re.DOTALL)[1], names)
    assert names["fit"].status == "calibrated"
    assert names["bearings_deg"][names["spectrum_db"].argmax()] == 20.0
