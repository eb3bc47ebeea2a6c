"""One HTML page with no outside files and no scripts."""

import base64
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path

from seria_gpu.plots import describe, panels_of
from seria_gpu.plots.report_html import notebook_html as notebook_html
from seria_gpu.plots.report_html import opening, tables_html
from seria_gpu.plots.report_style import PAGE, SCOPED
from seria_gpu.plots.style import Panel, figure_of, styled
from seria_gpu.results import Result
from seria_gpu.results.assumptions import assumption_tables, difference_tables
from seria_gpu.results.stored_scenario import scenarios_of
from seria_gpu.results.tabulate import findings, record


def _picture(panel: Panel) -> str:
    png = io.BytesIO()
    with styled():
        figure_of([panel]).savefig(png, format="png", dpi=160, metadata={"Software": None})
    encoded = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(panel.title)}" src="data:image/png;base64,{encoded}">'


def _descriptions(result: Result) -> str:
    found = {name: own.keys.get("description") for name, own in scenarios_of(result).items()}
    lines = (f"{name}: {text}" if len(found) > 1 else text for name, text in found.items() if text)
    return "".join(f'<p class="note">{escape(str(line))}</p>' for line in lines)


def page(
    result: Result, metric: str | None = None, panels: str | Sequence[str] | None = None
) -> str:
    pictures = "\n".join(map(_picture, panels_of(result, metric, panels)))
    title = escape(result.name if result.kind == "comparison" else Path(result.name).name)
    # One policy's description is not the answer, so those of a comparison come later.
    above, below = _descriptions(result), ""
    if result.kind == "comparison":
        above, below = below, above
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{SCOPED}{PAGE}</style>
</head>
<body class="seria">
<h1>{title}</h1>
{above}
{opening(result)}
<h2>Figures</h2>
<p class="note">{escape(describe(result))}</p>
<div class="pictures">{pictures}</div>
<h2>Tables</h2>
{tables_html(findings(result))}
<h2>Assumptions</h2>
{below}
{tables_html(difference_tables(result))}
<div class="assumptions">{tables_html(assumption_tables(result))}</div>
<h2>How it was made</h2>
{tables_html(record(result))}
<details><summary>The full scenario</summary><pre>{escape(result.scenario)}</pre></details>
</body>
</html>
"""
