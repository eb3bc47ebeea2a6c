"""The answer and the tables as HTML, for reports and notebooks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from html import escape

from seria_gpu.plots.report_style import SCOPED
from seria_gpu.results import Result
from seria_gpu.results.answer import alarm, answer
from seria_gpu.results.tabulate import findings, warnings_of
from seria_gpu.results.wording import TextTable
from seria_gpu.text_layout import column_parts, is_figure

_PRINTED_WIDTH = 100  # characters that a page of A4 holds: paper cannot scroll
_LONGEST_WHOLE_WORD = 24  # a digest or a path may break anywhere
_SHORT_NAME = 15  # a longer one needs room, or a phone gives each word a line
_ROWS_KEPT_TOGETHER = 15
_NOTEBOOK_TABLES = 3
_NOTEBOOK_ROWS = 15


def _cell(tag: str, text: str, is_first: bool = False) -> str:
    is_long = any(len(word) > _LONGEST_WHOLE_WORD for word in text.split())
    kind = "figure" if is_figure(text) else "word" if is_long else ""
    kind = kind or "name" * (is_first and len(text) > _SHORT_NAME)
    return f"<{tag}{f' class={kind}' * bool(kind)}>{escape(text)}</{tag}>"


def _parts(table: TextTable) -> Iterator[str]:
    for at, part in enumerate(column_parts(table, _PRINTED_WIDTH)):
        head = "".join(_cell("th", table.header[c]) for c in part) if table.header else ""
        rows = ("".join(_cell("td", row[c], not c) for c in part) for row in table.rows)
        yield (
            f"<div{' class=short' * (len(table.rows) <= _ROWS_KEPT_TOGETHER)}>"
            f'<h3>{escape(table.title)}{", continued" * bool(at)}</h3><div class="scroll"><table>'
            + f"<thead><tr>{head}</tr></thead>" * bool(head)
            + f"<tbody>{''.join(f'<tr>{row}</tr>' for row in rows)}</tbody></table></div></div>"
        )


def tables_html(tables: Iterable[TextTable]) -> str:
    return "\n".join(
        "".join(_parts(table)) if table.rows else f'<p class="note">{escape(table.title)}</p>'
        for table in tables
    )


def opening(result: Result) -> str:
    """The answer, and then the warnings."""
    first = alarm(result)
    said = (f"<p{' class=alarm' * (each == first)}>{escape(each)}</p>" for each in answer(result))
    warnings = (f'<p class="warning">Warning: {escape(each)}</p>' for each in warnings_of(result))
    return f'<div class="answer">{"".join(said)}</div>\n{"".join(warnings)}'


def notebook_html(result: Result) -> str:
    """The answer and the first tables. Its styles reach nothing else in the notebook."""
    tables = findings(result)
    figures = [table for table in tables if table.rows]
    shown = [replace(t, rows=t.rows[:_NOTEBOOK_ROWS]) for t in figures[:_NOTEBOOK_TABLES]]
    is_starred = any(cell.endswith(" *") for t in shown for row in t.rows for cell in row)
    notes = [t for t in tables if not t.rows and (is_starred or not t.title.startswith("*"))]
    if shown != figures:
        notes.append(TextTable("seria_gpu.report(result, 'report.html') shows the rest.", []))
    # These classes stop Jupyter from reading a user's $ as mathematics.
    return (
        f'<div class="seria tex2jax_ignore mathjax_ignore"><style>{SCOPED}</style>'
        f"{opening(result)}{tables_html([*shown, *notes])}</div>"
    )
