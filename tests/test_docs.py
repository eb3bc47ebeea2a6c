"""The manual's examples, links and lists."""

import re

import manual
import pytest
from helpers import ROOT

from seria_gpu.cli import app
from seria_gpu.reference import markdown_reference

PAGES = [*ROOT.glob("*.md"), *sorted(manual.DOCS.rglob("*.md"))]


@pytest.mark.manual
@pytest.mark.parametrize("page", manual.RUN_PAGES, ids=lambda page: page.name)
def test_the_examples_print_what_the_page_shows(page, tmp_path):
    """If they should not, run `make examples`, and read the page again."""
    assert manual.as_it_runs(page, tmp_path) == page.read_text()


@pytest.mark.manual
def test_the_notebook_runs_and_shows_each_figure_once(tmp_path):
    for cell in manual.run_notebook(tmp_path).cells:
        pictures = [each for each in cell.get("outputs", ()) if "image/png" in each.get("data", ())]
        assert len(pictures) == (cell.cell_type == "code" and ".plot(" in cell.source), cell.source


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_the_public_surface_is_listed():
    assert (manual.DOCS / "python-reference.md").read_text() == markdown_reference()
    commands = (manual.DOCS / "commands.md").read_text()
    names = [command.callback.__name__ for command in app.registered_commands]
    assert [name for name in names if f"`seria {name}" not in commands] == []
