"""Runs the manual's examples. `python tests/manual.py [PAGE...]` rewrites what they show.

A block that starts with `# name.ext` is a file. A `text` block holds the first paragraphs that
the block before it prints. A picture is the one of that name which the page's commands draw.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from helpers import ROOT

DOCS = ROOT / "docs"
NOTEBOOK = DOCS / "notebook.ipynb"
_NAMES = ("tutorial", "python", "compartments", "places", "testing")
RUN_PAGES = [
    ROOT / "README.md",
    *(DOCS / f"{n}.md" for n in _NAMES),
    *sorted(DOCS.glob("how-to/*")),
]


def as_it_runs(page, folder):
    """The page's text, with the output that its examples give."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment["COLUMNS"] = "80"
    printed = []

    def after_running(block):
        language, text = block.groups()
        if name := re.match(r"# (\S+\.(?:toml|csv))\n", text):
            (folder / name[1]).write_text(text)
        elif language == "text":
            shown = printed[-1].strip("\n").split("\n\n")[: text.count("\n\n") + 1]
            return "```text\n{}\n```".format("\n\n".join(shown))
        elif language == "python" or (language == "sh" and text.startswith("seria ")):
            command = [sys.executable, "-c"] if language == "python" else ["bash", "-ec"]
            done = subprocess.run(
                [*command, text], cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"
            printed.append(done.stdout)
        return block[0]

    text = re.sub(r"^```(\w+)\n(.*?)^```", after_running, page.read_text(), flags=re.M | re.S)
    assert printed, f"{page} has no example"
    return text


def run_notebook(folder):
    import nbclient
    import nbformat

    notebook, options = nbformat.read(NOTEBOOK, 4), {"metadata": {"path": str(folder)}}
    return nbclient.NotebookClient(notebook, record_timing=False, resources=options).execute()


def rewrite(page, folder):
    if page.suffix == ".ipynb":
        import nbformat

        return nbformat.write(run_notebook(folder), page)
    page.write_text(as_it_runs(page, folder))
    for link in re.findall(r"^!\[.*\]\((.*)\)", page.read_text(), re.M):
        if (drawn := folder / Path(link).name).exists():
            shutil.copy(drawn, page.parent / link)


if __name__ == "__main__":
    for page in [*map(Path, sys.argv[1:])] or [*RUN_PAGES, NOTEBOOK]:
        with tempfile.TemporaryDirectory() as folder:
            rewrite(page, Path(folder))
