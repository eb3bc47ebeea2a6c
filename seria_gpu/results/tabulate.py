"""A summary as small tables of text, for the terminal and for reports."""

from typing import Any

from seria_gpu.results import fit_tables, place_tables
from seria_gpu.results.assumptions import difference_tables
from seria_gpu.results.features_off import figures_off
from seria_gpu.results.headlines import all_headlines as all_headlines
from seria_gpu.results.result import Result
from seria_gpu.results.run_tables import of_run
from seria_gpu.results.shown import as_shown
from seria_gpu.results.shown import points_of as points_of
from seria_gpu.results.stored_scenario import scenarios_of
from seria_gpu.results.study_tables import defined, of_comparison, of_ensemble, of_sweep
from seria_gpu.results.wording import TextTable, label
from seria_gpu.results.wording import as_words as as_words
from seria_gpu.results.wording import figure as figure

_CUT_OFF_NOTE = (
    "* Cut off by the end of the run, so not the whole outcome: what seems averted may only be "
    "delayed. Raise days."
)
_WHY_UNDEFINED = {
    "first_overflow_day": "no overflow",
    "first_day": "never fired",
    "share_positive": "no tests",
}


def warnings_of(result: Result) -> list[str]:
    found = result.summary.get("warnings")
    return found if isinstance(found, list) else []


def people_per_agent(point: dict[str, Any]) -> float:
    agents = point.get("agents")
    return point["population"] / agents if agents and point.get("population") else 1


def scale_note(result: Result) -> str:
    """Empty unless the agents stand for another number of people."""
    points = points_of(result) if result.model == "agents" else []
    scales = [people_per_agent(point) for point in points if point.get("agents")]
    if not scales:
        return ""
    each = " to ".join(dict.fromkeys(map(figure, (min(scales), max(scales)))))
    return f"Counts are in people: each agent stands for {each}."


def _why_left_out(name: str, points: list[dict[str, Any]]) -> str:
    count = sum(point.get("undefined", {}).get(name, 0) for point in points)
    why = _WHY_UNDEFINED.get(name.rpartition(".")[2], "not defined")
    # This day is cut off only in runs that had not overflowed, so those have none either.
    if name == "first_overflow_day" and (
        cut := sum(point.get("cut_off", {}).get(name, 0) for point in points)
    ):
        count, why = count + cut, f"{why} by the last day"
    return f"{why} in {count:,} run{'s' * (count > 1)}" if count else ""


def _left_out(result: Result) -> list[TextTable]:
    """Means that rest on fewer runs than there were."""
    points, rows = points_of(result), []
    policies = result.summary["policies"] if result.kind == "comparison" else {}
    where = {id(point): f" of {policy}" for policy, point in policies.items()}
    for name in defined(points):
        # A policy without a trigger or a variant has left nothing out.
        part = name.rpartition(".")[0] + "." if name.startswith(("triggers.", "variants.")) else ""
        having = [p for p in points if not part or any(n.startswith(part) for n in defined([p]))]
        if result.model == "agents":
            having = [point for point in having if not place_tables.is_lacking(point, name)]
        for group in [[point] for point in having] if policies else [having]:
            if words := _why_left_out(name, group):
                rows.append([label(name), words + where.get(id(group[0]), "")])
    if count := sum(point.get("cut_off", {}).get("r_initial", 0) for point in points):
        rows.append([label("r_initial"), f"cut off in {count:,} runs"])
    return [TextTable("Left out of the means", rows)] if rows else []


def findings(result: Result) -> list[TextTable]:
    """The figures, with the notes that they need."""
    result = as_shown(result)
    if result.kind in fit_tables.KINDS:
        tables = fit_tables.tables_of(result)
    else:
        off = figures_off(points_of(result), list(scenarios_of(result).values()))
        of_kind = {
            "run": of_run,
            "ensemble": of_ensemble,
            "comparison": of_comparison,
            "sweep": of_sweep,
        }
        tables = of_kind[result.kind](result, off)
    if note := scale_note(result):
        tables.append(TextTable(note, []))
    starred = (cell.endswith(" *") for table in tables for row in table.rows for cell in row)
    if result.kind != "posterior" and any(starred):
        tables.append(TextTable(_CUT_OFF_NOTE, []))
    if result.kind not in ("run", *fit_tables.KINDS):
        tables += _left_out(result)
    return tables


def record(result: Result) -> list[TextTable]:
    """Any runs that failed, and how the result was made."""
    summary, tables = result.summary, []
    if result.kind != "run" and summary.get("failures"):
        rows = [
            [f"{f['values']}, replicate {f['replicate']}", f["error"]] for f in summary["failures"]
        ]
        tables.append(TextTable(f"Failed runs: {summary['failed']:,}", rows, is_messages=True))
    facts = [["Scenario", result.name], ["Model", result.model], ["Seed", str(result.seed)]]
    if result.kind != "run":
        is_plain = result.kind in fit_tables.KINDS
        each = "" if is_plain else f" ({summary['replicates']:,} at each point)"
        facts.append(["Runs", f"{summary['runs']:,}{each}"])
    seconds = summary.get("wall_seconds") or summary["setup_seconds"] + summary["run_seconds"]
    where = f"on the {summary['backend']} back end " if "backend" in summary else ""
    facts += [
        ["Computed", f"{where}in {seconds:,.2f} s"],
        ["Version", result.version],
        ["Digest", summary["digest"]],
    ]
    return [*tables, TextTable("Run", facts)]


def tabulate(result: Result) -> list[TextTable]:
    """All that the terminal shows after the answer."""
    warnings = [[each] for each in warnings_of(result)]
    tables = [TextTable("Warnings", warnings, is_messages=True)] * bool(warnings)
    return [*tables, *findings(result), *difference_tables(result), *record(result)]
