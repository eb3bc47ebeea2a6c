"""Puts a benchmark's table between its markers in a page of docs/."""

import re
from pathlib import Path
from statistics import median

DOCS = Path(__file__).parent.parent / "docs"
MATCHED = Path(__file__).parent / "matched"


def summarised(values: list[float], unit: str, with_range: bool = True) -> str:
    middle, low, high = (f"{pick(values):#.3g}".rstrip(".") for pick in (median, min, max))
    return f"{middle}{unit}" + f" ({low} to {high})" * (with_range and len(values) > 1)


def publish(
    name: str, header: list[str], rows: list[list[str]], page_name: str | None = "performance.md"
) -> None:
    """With no page, the table is only printed."""
    table = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
    print(table)
    if page_name is None:
        return
    page = DOCS / page_name
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
    text, found = pattern.subn(lambda match: match[1] + table + match[2], page.read_text())
    if not found:
        raise SystemExit(f"{page} has no marker <!-- {name} -->.")
    page.write_text(text)
