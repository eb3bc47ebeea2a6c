"""A summary as small tables of text, for the terminal and for reports."""

import datetime as dt
import re
from collections.abc import Collection, Iterable
from typing import Any

from seria_gpu.results import fit_tables, place_tables
from seria_gpu.results.assumptions import difference_tables, value_in_words
from seria_gpu.results.features_off import figures_off, without
from seria_gpu.results.headlines import RUN_FACTS, headlines, hospital_headlines
from seria_gpu.results.headlines import all_headlines as all_headlines
from seria_gpu.results.key_words import key_in_words
from seria_gpu.results.prose import estimate_of
from seria_gpu.results.result import Result
from seria_gpu.results.stored_scenario import StoredScenario, scenario_of, scenarios_of
from seria_gpu.results.wording import (
    TextTable,
    cut_off,
    label,
    marked,
    nested,
    star,
    with_date,
    with_interval,
)
from seria_gpu.results.wording import as_words as as_words
from seria_gpu.results.wording import figure as figure

# With population.represents these have fractions, which a single run does not show.
_COUNTS = {
    "infections", "deaths", "diagnoses", "vaccinated", "doses", "admissions", "turned_away",
    "population", "peak_infectious", "peak_backlog", "peak_hospital", "peak_critical_care",
    "peak_beds_needed", "members", "days_lost", "sent_home", "tests", "false_positives",
    "tests_refused",
}  # fmt: skip
_ROWS_SHOWN = 60
_TIME = re.compile(r"(.*[._])?(day|peak_time)|peaks\..+\.time")
_CUT_OFF_NOTE = (
    "* Cut off by the end of the run, so not the whole outcome: what seems averted may only be "
    "delayed. Raise days."
)
_FULL_BEDS_NOTE = (
    "Beds ran out, which caps admissions: admissions averted is not the fall in the need for "
    "beds. Read it with the change in turned away."
)
_WHY_UNDEFINED = {
    "first_overflow_day": "no overflow",
    "first_day": "never fired",
    "share_positive": "no tests",
}
_OTHER_END = {"low": "high", "high": "low", "mean_low": "mean_high", "mean_high": "mean_low"}
_FROM_FIGURE = {
    "infections_averted": "infections", "share_of_infections_averted": "infections",
    "deaths_averted": "deaths", "admissions_averted": "admissions",
}  # fmt: skip


def points_of(result: Result) -> list[dict[str, Any]]:
    summary = result.summary
    if result.kind == "comparison":
        return list(summary["policies"].values())
    return summary["points"] if result.kind == "sweep" else [summary]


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


def _in_whole_people(values: dict[str, Any]) -> dict[str, Any]:
    def whole(name: str, value: Any) -> Any:
        if name == "infections_by_setting":
            return {setting: round(count) for setting, count in value.items()}
        if isinstance(value, dict):
            return _in_whole_people(value)
        is_count = name in _COUNTS or name.startswith("vaccinated_")
        return round(value) if is_count and isinstance(value, float) else value

    return {name: whole(name, value) for name, value in values.items()}


def _is_time(name: str, model: str) -> bool:
    """An output of equations may be called per_day."""
    return bool(_TIME.fullmatch(name)) and name.endswith("time") == (model == "compartments")


def _with_dates(
    values: dict[str, Any], scenario: StoredScenario, prefix: str = ""
) -> dict[str, Any]:
    """A run's figures, with each day as text that has its date."""
    dated = {}
    for name, value in values.items():
        if isinstance(value, dict):
            value = _with_dates(value, scenario, f"{prefix}{name}.")
        elif isinstance(value, int | float) and _is_time(prefix + name, scenario.model):
            value = with_date(figure(value), scenario.date_of(value))
        elif name.endswith("_date") and f"{name.removesuffix('date')}day" in values:
            continue
        dated[name] = value
    return dated


def _as_shown(point: dict[str, Any], scenario: StoredScenario, off: set[str]) -> dict[str, Any]:
    """The means at a point, less those of features that are off, and with the dates of days."""
    times = (name for name in _defined([point]) if _is_time(name, scenario.model))
    return without(point, off) | {"dates": {n: _date(point[n], scenario) for n in times}}


def _date(time: float, scenario: StoredScenario) -> dt.date | None:
    """Of a mean or a median, which may lie between two days."""
    return scenario.date_of(time if scenario.model == "compartments" else round(time))


def _one_run(result: Result, off: set[str]) -> list[TextTable]:
    scenario = scenario_of(result)
    values = {k: v for k, v in without(result.summary, off).items() if k not in RUN_FACTS}
    values = _with_dates(values, scenario)
    if result.model != "agents":
        return nested("Outcome", values)
    if "overflow" in values:
        values["overflow"] = "yes" if values["overflow"] else "no"
    if values.get("overflow") != "yes":
        values = {k: v for k, v in values.items() if not k.startswith("first_overflow_")}
    values = _in_whole_people(values)
    apart = place_tables.taken_from_run(values)
    tables = nested("Outcome", values)
    tables[1:1] = apart
    if changes := values.get("policy_changes"):
        rows = [
            [
                with_date(figure(change["day"]), scenario.date_of(change["day"])),
                change["cause"],
                "; ".join(
                    f"{key_in_words(key, scenario.keys)}: {value_in_words(key, value, scenario)}"
                    for key, value in change["values"].items()
                ),
            ]
            for change in changes[:_ROWS_SHOWN]
        ]
        first = f" (the first {_ROWS_SHOWN}; --json gives all)" * (len(changes) > _ROWS_SHOWN)
        tables.append(TextTable(f"Policy changes{first}", rows, ["Day", "Cause", "Values"]))
    return tables


def _overflow(
    points: dict[str, dict[str, Any]], scenarios: Iterable[StoredScenario]
) -> list[TextTable]:
    rows = []
    for (name, point), scenario in zip(points.items(), scenarios, strict=True):
        if isinstance(chance := point.get("overflow_chance"), dict) and chance["mean"] is not None:
            days = point["statistics"].get("first_overflow_day", {})
            mean, interval = with_interval(chance["mean"], chance["low"], chance["high"], "share")
            mean += " *" * ("overflow" in cut_off(point))
            when = ["-", "-"]
            if (day := days.get("median")) is not None:
                when = [
                    with_date(f"{day:,.0f}", _date(day, scenario)),
                    f"{days['low']:,.0f} to {days['high']:,.0f}",
                ]
            rows.append([name, mean, interval, *when])
    header = ["", "Chance", "95% interval", "Median day, if so", "95% of those runs"]
    return [TextTable("Overflow of hospitals", rows, header)] if rows else []


def _the_right_way_up(name: str, spread: dict[str, Any], model: str) -> tuple[str, dict[str, Any]]:
    """What is averted, if it is negative, is shown as extra; and what is extra as fewer."""
    thing = name.removesuffix("_averted").removeprefix("extra_")
    if thing == name or not spread["mean"] or spread["mean"] > 0:
        return label(name, model), spread
    turned = {_OTHER_END.get(k, k): v and -v for k, v in spread.items()}
    if name.startswith("share_of_"):
        return "Rise in infections", turned
    words = label(f"extra_{thing}", model)
    return (words.replace("Extra", "Fewer", 1) if name.startswith("extra_") else words), turned


def _spreads(
    title: str,
    spreads: dict[str, Any],
    cut: Collection[str],
    scenario: StoredScenario,
    are_changes: bool = False,
) -> TextTable:
    """Figures that are 0 throughout are left out, unless they are what was averted."""
    rows = []
    for name, given in sorted(spreads.items(), key=lambda item: item[0].startswith("final.")):
        if name in ("change", "overflow" if "peak_hospital" in spreads else ""):
            continue
        if place_tables.is_repeated(name) or not (
            any(given.values()) or name in _FROM_FIGURE or name in cut
        ):
            continue
        words, each = label(name, scenario.model), given
        if are_changes:
            words, each = _the_right_way_up(name, given, scenario.model)
        mean, of_mean = with_interval(each["mean"], each["mean_low"], each["mean_high"], name)
        median, of_runs = with_interval(each["median"], each["low"], each["high"], name)
        if each["mean"] is not None:
            if not are_changes and _is_time(name, scenario.model):
                mean = with_date(mean, _date(each["mean"], scenario))
            mean += star(_FROM_FIGURE.get(name, name), cut)
        if not each["sd"]:
            of_mean = of_runs = "-"
        rows.append([words, mean, of_mean, median, of_runs])
    title += f" (the first {_ROWS_SHOWN}; --json gives all)" * (len(rows) > _ROWS_SHOWN)
    header = ["", "Mean", "95% interval of mean", "Median", "95% of runs"]
    if all(row[2] == "-" for row in rows):  # one run, or no chance
        return TextTable(title, [row[:2] for row in rows[:_ROWS_SHOWN]])
    return TextTable(title, rows[:_ROWS_SHOWN], header)


def _defined(points: Iterable[dict[str, Any]]) -> list[str]:
    numbers = (k for point in points for k, v in point.items() if isinstance(v, int | float))
    return list(dict.fromkeys(numbers))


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
    for name in _defined(points):
        # A policy without a trigger or a variant has left nothing out.
        part = name.rpartition(".")[0] + "." if name.startswith(("triggers.", "variants.")) else ""
        having = [p for p in points if not part or any(n.startswith(part) for n in _defined([p]))]
        if result.model == "agents":
            having = [point for point in having if not place_tables.is_lacking(point, name)]
        for group in [[point] for point in having] if policies else [having]:
            if words := _why_left_out(name, group):
                rows.append([label(name), words + where.get(id(group[0]), "")])
    if count := sum(point.get("cut_off", {}).get("r_initial", 0) for point in points):
        rows.append([label("r_initial"), f"cut off in {count:,} runs"])
    return [TextTable("Left out of the means", rows)] if rows else []


def _correlations(title: str, scenario: StoredScenario, point: dict[str, Any]) -> list[TextTable]:
    if "correlations" not in point:
        return []
    names = headlines(
        scenario.model, [name for name in _defined([point]) if name in point["statistics"]]
    )
    rows = [
        [
            key_in_words(key, scenario.keys),
            *("-" if found[name] is None else f"{found[name]:+.2f}" for name in names),
        ]
        for key, found in point["correlations"].items()
    ]
    return [TextTable(title, rows, ["", *map(label, names)])]


def _comparison(result: Result, off: set[str]) -> list[TextTable]:
    scenarios, baseline = scenarios_of(result), result.summary["baseline"]
    policies = {k: _as_shown(v, scenarios[k], off) for k, v in result.summary["policies"].items()}
    names = headlines(result.model, _defined(policies.values()))
    rows = [[policy, *(marked(means, n) for n in names)] for policy, means in policies.items()]
    tables = [TextTable("Means", rows, ["Policy", *map(label, names)])]
    known = _defined(policies.values())
    wards = [name for name in hospital_headlines(known) if name != "overflow"]
    if wards:
        rows = [[policy, *(marked(means, n) for n in wards)] for policy, means in policies.items()]
        tables.append(TextTable("Hospitals, means", rows, ["Policy", *map(label, wards)]))
    if parts := [name for name in known if name.startswith(("variants.", "triggers.", "peaks."))]:
        rows = [[label(n), *(marked(means, n) for means in policies.values())] for n in parts]
        tables.append(TextTable("More means", rows[:_ROWS_SHOWN], ["", *policies]))
    if result.model == "agents":
        tables += place_tables.of_policies(policies, known)
    tables += _overflow(policies, scenarios.values())
    for policy, paired in result.summary["differences"].items():
        cut = {*cut_off(policies[baseline]), *cut_off(policies[policy])}
        if result.model == "compartments":
            titles = {name: f"Change in {label(name).lower()}" for name in names}
            paired = paired | {title: paired["change"][name] for name, title in titles.items()}
            cut |= {titles[name] for name in cut & titles.keys()}
        if "turned_away" in wards:  # a full hospital admits no more, so few seem averted
            paired = paired | {"Change in turned away": paired["change"]["turned_away"]}
            cut |= {"Change in turned away"} if "turned_away" in cut else set()
        title = f"{policy} against {baseline}, on the same seeds"
        tables.append(_spreads(title, paired, cut, scenarios[policy], are_changes=True))
        if any(policies[each].get("turned_away") for each in (baseline, policy)) and wards:
            tables.append(TextTable(_FULL_BEDS_NOTE, []))
    title = f"Correlations under {baseline}"
    return tables + _correlations(title, scenarios[baseline], policies[baseline])


def _sweep(result: Result, off: set[str]) -> list[TextTable]:
    axes, points = list(result.summary["axes"]), result.summary["points"]
    scenario = scenario_of(result)
    names = all_headlines(result.model, [n for n in _defined(points) if n not in (*axes, *off)])
    runs = {n: result["runs"][n].reshape(-1, result.summary["replicates"]) for n in names}
    rows = []
    for at, point in enumerate(points[:_ROWS_SHOWN]):
        means = {name: estimate_of(runs[name][at], of_runs=False) for name in names}
        spreads = {k: {"mean_low": v.low, "mean_high": v.high} for k, v in means.items()}
        shown = _as_shown(point, scenario.at(point), off) | {"statistics": spreads}
        rows.append([*(figure(point[key]) for key in axes), *(marked(shown, n) for n in names)])
    cut = f" (the first {_ROWS_SHOWN}; `seria export` gives all)" * (len(points) > _ROWS_SHOWN)
    header = [key_in_words(key, scenario.keys) for key in axes]
    header += [label(name, result.model) for name in names]
    return [TextTable(f"Means{cut}", rows, header, named_by=len(axes))]


def _ensemble(result: Result, off: set[str]) -> list[TextTable]:
    summary, scenario = without(result.summary, off), scenario_of(result)
    tables = [_spreads("Outcome", summary["statistics"], cut_off(summary), scenario)]
    tables += _overflow({"": summary}, [scenario])
    return tables + _correlations("Correlations", scenario, summary)


def findings(result: Result) -> list[TextTable]:
    """The figures, with the notes that they need."""
    if result.kind in fit_tables.KINDS:
        tables = fit_tables.tables_of(result)
    else:
        off = figures_off(points_of(result), list(scenarios_of(result).values()))
        of_kind = {
            "run": _one_run,
            "ensemble": _ensemble,
            "comparison": _comparison,
            "sweep": _sweep,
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
