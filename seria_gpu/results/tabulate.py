"""A summary as small tables of text, for the terminal and for reports."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from seria_gpu.errors import listed
from seria_gpu.results.result import Result

LABELS = {
    "final_size": "Final size (ever infected)", "r_initial": "R of the initial cases", "r0": "R0",
    "household_share": "Infections caught at home", "peak_infectious": "Peak infectious",
    "quarantine_days": "Quarantine days per agent", "warned_share": "Agent-days under warning",
    "contacts_forgone": "Contacts forgone per agent", "peak_backlog": "Peak tracing backlog",
    "extra_quarantine_days": "Extra quarantine days per agent", "r_e": "R_e",
    "extra_contacts_forgone": "Extra contacts forgone per agent", "r_start": "R at the start",
    "expected_r": "Expected R, with no policy", "usual_contacts": "Usual contacts per agent",
    "expected_r_on_day_0": "Under day 0's policy, without tracing or warnings",
    "herd_immunity_threshold": "Herd-immunity threshold", "rmse": "Root mean square error",
    "r_squared": "R squared", "memory_bytes": "Memory", "gpu_memory_bytes": "GPU memory",
}  # fmt: skip
SHARES = {
    "final_size", "household_share", "warned_share", "attack_rate", "herd_immunity_threshold",
    "share_of_infections_averted", "share", "symptomatic", "fatality",
}  # fmt: skip
_HEADLINES = {
    "agents": ("final_size", "deaths", "r_initial", "quarantine_days", "contacts_forgone"),
    "school": ("attack_rate", "illnesses", "school_days_lost", "peak_infected"),
}
_RUN_FACTS = ("digest", "backend", "setup_seconds", "run_seconds", "wall_seconds")
_ROWS_SHOWN = 60
_CUT_OFF_NOTE = (
    "* Cut off by the end of the run, so not the whole outcome: what seems averted may only be "
    "delayed. Raise days."
)
_FROM_FIGURE = {
    "infections_averted": "infections", "share_of_infections_averted": "infections",
    "deaths_averted": "deaths",
}  # fmt: skip


@dataclass
class TextTable:
    title: str
    rows: list[list[str]]
    header: list[str] | None = None


def label(name: str) -> str:
    plain = name.replace("_", " ")
    return LABELS.get(name) or (plain.capitalize() if name.islower() and "." not in name else name)


def as_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}={as_words(inner)}" for name, inner in value.items()) or "default"
    if isinstance(value, list):
        return f"[{', '.join(map(as_words, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def figure(value: Any, name: str = "") -> str:
    if value is None:
        return "-"
    if isinstance(value, bool | str | list | dict):
        return as_words(value)
    if name in SHARES:
        return f"{100 * value:.3g}%"
    if name.endswith("_bytes"):
        return f"{value / 1e9:,.2f} GB"
    return f"{value:,.0f}" if abs(value) >= 1000 and abs(value) < 1e15 else f"{value:.4g}"


def cut_off(point: dict[str, Any]) -> Collection[str]:
    """The figures of a run, or of any run at a point, that its end cut short."""
    found = point.get("cut_off")
    return found if isinstance(found, list | dict) else ()


def points_of(result: Result) -> list[dict[str, Any]]:
    summary = result.summary
    if result.kind == "comparison":
        return list(summary["policies"].values())
    return summary["points"] if result.kind == "sweep" else [summary]


def warnings_of(result: Result) -> list[str]:
    found = result.summary.get("warnings")
    return found if isinstance(found, list) else []


def marked(point: dict[str, Any], name: str) -> str:
    return figure(point.get(name), name) + " *" * (name in cut_off(point))


def headlines(model: str, names: list[str]) -> list[str]:
    """The few figures that matter most, the main one first."""
    if model in _HEADLINES:
        return [name for name in _HEADLINES[model] if name in names]
    standard = ("final_size", "peak", "peak_time", "r0")
    others = (
        *standard,
        "growth_rate",
        "herd_immunity_threshold",
        "infections",
        "r_start",
        *_RUN_FACTS,
    )
    own = [name for name in names if name not in others and not name.startswith("final.")]
    finals = [name for name in names if name.startswith("final.")]
    return ([*own[::-1], *(name for name in standard if name in names)] or finals)[:5]


def nested(title: str, values: dict[str, Any]) -> list[TextTable]:
    """Plain values as one table, and each inner dict as another."""
    rows = [
        [label(k), marked(values, k)] for k, v in values.items() if not isinstance(v, dict | list)
    ]
    tables = [TextTable(title, rows)] if rows else []
    for name, inner in values.items():
        if not isinstance(inner, dict) or not inner:
            continue
        if all(isinstance(column, dict) for column in inner.values()):
            tables.append(_columns(name, inner))
        else:
            tables.append(TextTable(label(name), [[k, figure(v)] for k, v in inner.items()]))
    return tables


def _columns(name: str, columns: dict[str, dict[str, Any]]) -> TextTable:
    keys = dict.fromkeys(key for column in columns.values() for key in column if key != "cut_off")
    if name == "by_age":
        rows = [[key, *(figure(v.get(key), c) for c, v in columns.items())] for key in keys]
        return TextTable(label(name), rows, ["", *map(label, columns)])
    rows = [[label(key), *(marked(each, key) for each in columns.values())] for key in keys]
    return TextTable(label(name), rows, ["", *columns])


def _interval(spread: dict[str, Any], name: str, low: str, high: str) -> str:
    return (
        "-"
        if spread[low] is None
        else f"{figure(spread[low], name)} to {figure(spread[high], name)}"
    )


def _spreads(title: str, spreads: dict[str, Any], cut: Collection[str]) -> TextTable:
    """Figures that are 0 throughout are left out, unless they are what was averted."""
    rows = [
        [
            label(name),
            figure(each["mean"], name) + " *" * (_FROM_FIGURE.get(name, name) in cut),
            _interval(each, name, "mean_low", "mean_high"),
            figure(each["median"], name),
            _interval(each, name, "low", "high"),
        ]
        for name, each in spreads.items()
        if name != "change" and (any(each.values()) or name in _FROM_FIGURE or name in cut)
    ]
    return TextTable(
        title, rows[:_ROWS_SHOWN], ["", "Mean", "95% interval of mean", "Median", "95% of runs"]
    )


def _defined(points: Iterable[dict[str, Any]]) -> list[str]:
    numbers = (k for point in points for k, v in point.items() if isinstance(v, int | float))
    return list(dict.fromkeys(numbers))


def _left_out(result: Result) -> list[TextTable]:
    """Means that rest on fewer runs than there were."""
    points, rows = points_of(result), []
    for name in _defined(points):
        if count := sum(point.get("undefined", {}).get(name, 0) for point in points):
            rows.append([label(name), f"not defined in {count:,} runs"])
    if count := sum(point.get("cut_off", {}).get("r_initial", 0) for point in points):
        rows.append([label("r_initial"), f"cut off in {count:,} runs"])
    return [TextTable("Left out of the means", rows)] if rows else []


def _correlations(title: str, model: str, point: dict[str, Any]) -> list[TextTable]:
    if "correlations" not in point:
        return []
    names = headlines(model, [name for name in _defined([point]) if name in point["statistics"]])
    rows = [
        [key, *("-" if found[name] is None else f"{found[name]:+.2f}" for name in names)]
        for key, found in point["correlations"].items()
    ]
    return [TextTable(title, rows, ["", *map(label, names)])]


def _comparison(result: Result) -> list[TextTable]:
    policies, baseline = result.summary["policies"], result.summary["baseline"]
    names = headlines(result.model, _defined(policies.values()))
    rows = [[policy, *(marked(means, n) for n in names)] for policy, means in policies.items()]
    tables = [TextTable("Means", rows, ["Policy", *map(label, names)])]
    for policy, paired in result.summary["differences"].items():
        cut = {*cut_off(policies[baseline]), *cut_off(policies[policy])}
        if result.model == "compartments":
            titles = {name: f"Change in {label(name).lower()}" for name in names}
            paired = paired | {title: paired["change"][name] for name, title in titles.items()}
            cut |= {titles[name] for name in cut & titles.keys()}
        tables.append(_spreads(f"{policy} against {baseline}, on the same seeds", paired, cut))
    if differing := result.summary.get("differing_keys"):
        rows = [[policy, listed(keys) or "nothing"] for policy, keys in differing.items()]
        tables.append(TextTable(f"What differs from {baseline}", rows))
    return tables + _correlations(
        f"Correlations under {baseline}", result.model, policies[baseline]
    )


def _sweep(result: Result) -> list[TextTable]:
    axes, points = list(result.summary["axes"]), result.summary["points"]
    names = headlines(result.model, [name for name in _defined(points) if name not in axes])
    rows = [[*(figure(p[key]) for key in axes), *(marked(p, n) for n in names)] for p in points]
    cut = f" (the first {_ROWS_SHOWN}; `seria export` gives all)" * (len(rows) > _ROWS_SHOWN)
    return [TextTable(f"Means{cut}", rows[:_ROWS_SHOWN], [*axes, *map(label, names)])]


def tabulate(result: Result, with_warnings: bool = True) -> list[TextTable]:
    summary = result.summary
    if result.kind == "run":
        tables = nested("Outcome", {k: v for k, v in summary.items() if k not in _RUN_FACTS})
    elif result.kind == "ensemble":
        tables = [_spreads("Outcome", summary["statistics"], cut_off(summary))]
        tables += _correlations("Correlations", result.model, summary)
    else:
        tables = _comparison(result) if result.kind == "comparison" else _sweep(result)
    if any(cell.endswith(" *") for table in tables for row in table.rows for cell in row):
        tables.append(TextTable(_CUT_OFF_NOTE, []))
    if result.kind != "run":
        tables += _left_out(result)
    if with_warnings and warnings_of(result):
        tables.append(TextTable("Warnings", [[each] for each in warnings_of(result)]))
    if result.kind != "run" and summary["failed"]:
        rows = [
            [f"{f['values']}, replicate {f['replicate']}", f["error"]] for f in summary["failures"]
        ]
        tables.append(TextTable(f"Failed runs: {summary['failed']:,}", rows))
    facts = [["Scenario", result.name], ["Model", result.model], ["Seed", str(result.seed)]]
    if result.kind != "run":
        facts.append(["Runs", f"{summary['runs']:,} ({summary['replicates']:,} at each point)"])
    seconds = summary.get("wall_seconds", summary["setup_seconds"] + summary["run_seconds"])
    facts += [
        ["Computed", f"on the {summary['backend']} back end in {seconds:,.2f} s"],
        ["Version", result.version],
        ["Digest", summary["digest"]],
    ]
    return [*tables, TextTable("Run", facts)]
