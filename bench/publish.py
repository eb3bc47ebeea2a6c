"""Puts a benchmark's table between its markers in docs/performance.md."""

import re
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def publish(name: str, header: list[str], rows: list[list[str]]) -> None:
    table = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
    print(table)
    page = DOCS / "performance.md"
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
    text, found = pattern.subn(lambda match: match[1] + table + match[2], page.read_text())
    if not found:
        raise SystemExit(f"{page} has no marker <!-- {name} -->.")
    page.write_text(text)
