"""One HTML page with no outside files and no scripts."""

import base64
import io
from html import escape

from seria_gpu.plots import describe, panels_of
from seria_gpu.plots.style import Panel, figure_of, styled
from seria_gpu.results import Result
from seria_gpu.results.tabulate import tabulate, warnings_of
from seria_gpu.results.wording import TextTable

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 70rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; } h2 { border-bottom: 1px solid #ddd; margin-top: 2rem; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(21rem, 100%), 1fr));
           gap: 1rem; }
img { width: 100%; } .scroll, pre { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
td, th { padding: .15rem 1.5rem .15rem 0; text-align: left; border-bottom: 1px solid #eee; }
.warning { border-left: 4px solid #D55E00; background: #fff4ec; padding: .5rem 1rem; }
pre { background: #f6f6f6; padding: 1rem; }
"""


def _picture(panel: Panel) -> str:
    png = io.BytesIO()
    with styled():
        figure_of([panel]).savefig(png, format="png", dpi=160, metadata={"Software": None})
    encoded = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(panel.title)}" src="data:image/png;base64,{encoded}">'


def _table(table: TextTable) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = [row("th", table.header)] if table.header else []
    rows += [row("td", cells) for cells in table.rows]
    return f'<h3>{escape(table.title)}</h3><div class="scroll"><table>{"".join(rows)}</table></div>'


def page(result: Result, metric: str | None = None) -> str:
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(result.name)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(result.name)}</h1>
<p>{escape(describe(result))}</p>
{"".join(f'<p class="warning">Warning: {escape(each)}</p>' for each in warnings_of(result))}
<h2>Figures</h2>
<div class="figures">{"".join(map(_picture, panels_of(result, metric)))}</div>
<h2>Summary</h2>
{"".join(map(_table, tabulate(result, with_warnings=False)))}
<h2>Scenario</h2>
<pre>{escape(result.scenario)}</pre>
</body>
</html>
"""


def notebook_html(result: Result) -> str:
    return "".join(map(_table, tabulate(result)))
