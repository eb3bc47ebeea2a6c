"""Runs what the README and the tutorial show."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import seria_gpu
from seria_gpu.cli import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/compartments.md"]
)
def test_the_examples_run(page, tmp_path):
    """A block that starts with `# name.ext` is a file. `.ci/run` covers make and pip."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    ran = 0
    for language, text in re.findall(
        r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S
    ):
        if name := re.match(r"# (\S+\.(?:toml|csv))\n", text):
            (tmp_path / name[1]).write_text(text)
        elif language == "python" or (
            language == "sh" and re.search("^seria ", text, re.M) and "pip " not in text
        ):
            command = (
                [sys.executable, "-c", text] if language == "python" else ["bash", "-ec", text]
            )
            done = subprocess.run(
                command, cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"
            ran += 1
    assert ran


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
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_the_public_surface_is_listed():
    python, commands = ((ROOT / "docs" / name).read_text() for name in ("python.md", "commands.md"))
    assert [name for name in seria_gpu.__all__ if f"`{name}" not in python] == []
    assert all(getattr(seria_gpu, name) for name in seria_gpu.__all__)
    names = [command.callback.__name__ for command in app.registered_commands]
    assert [name for name in names if f"`seria {name}" not in commands] == []
