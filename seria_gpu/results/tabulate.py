"""A summary as small tables of text, for the terminal and for reports."""

from collections.abc import Collection, Iterable
from typing import Any

from seria_gpu.errors import listed
from seria_gpu.results import fit_tables, place_tables
from seria_gpu.results.result import Result
from seria_gpu.results.wording import TextTable, cut_off, figure, label, marked, nested, star
from seria_gpu.results.wording import as_words as as_words

# With population.represents these have fractions, which a single run does not show.
_COUNTS = {
    "infections", "deaths", "diagnoses", "vaccinated", "doses", "admissions", "turned_away",
    "population", "peak_infectious", "peak_backlog", "peak_hospital", "peak_critical_care",
    "peak_beds_needed", "members", "days_lost", "sent_home", "tests", "false_positives",
    "tests_refused",
}  # fmt: skip
_HOSPITAL_HEADLINES = ("admissions", "peak_hospital", "turned_away", "overflow")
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
_FULL_BEDS_NOTE = (
    "Beds ran out, which caps admissions: admissions averted is not the fall in the need for "
    "beds. Read it with the change in turned away."
)
_WHY_UNDEFINED = {
    "first_overflow_day": "no overflow",
    "first_day": "never fired",
    "share_positive": "no tests",
}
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


def hospital_headlines(names: list[str]) -> list[str]:
    return [name for name in _HOSPITAL_HEADLINES if name in names and "peak_hospital" in names]


def all_headlines(model: str, names: list[str]) -> list[str]:
    prices = place_tables.prices(names) if model == "agents" else []
    return headlines(model, names) + hospital_headlines(names) + prices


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
    own = [
        name for name in names if name not in others and not name.startswith(("final.", "peaks."))
    ]
    finals = [name for name in names if name.startswith("final.")]
    return ([*own[::-1], *(name for name in standard if name in names)] or finals)[:5]


def _in_whole_people(values: dict[str, Any]) -> dict[str, Any]:
    def whole(name: str, value: Any) -> Any:
        if name == "infections_by_setting":
            return {setting: round(count) for setting, count in value.items()}
        if isinstance(value, dict):
            return _in_whole_people(value)
        is_count = name in _COUNTS or name.startswith("vaccinated_")
        return round(value) if is_count and isinstance(value, float) else value

    return {name: whole(name, value) for name, value in values.items()}


def _one_run(result: Result) -> list[TextTable]:
    values = {k: v for k, v in result.summary.items() if k not in _RUN_FACTS}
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
        keys = [key for key in ("day", "date", "cause", "values") if key in changes[0]]
        rows = [[figure(change.get(key)) for key in keys] for change in changes[:_ROWS_SHOWN]]
        first = f" (the first {_ROWS_SHOWN}; --json gives all)" * (len(changes) > _ROWS_SHOWN)
        tables.append(TextTable(f"Policy changes{first}", rows, [*map(label, keys)]))
    return tables


def _overflow(points: dict[str, dict[str, Any]]) -> list[TextTable]:
    rows = []
    for name, point in points.items():
        if isinstance(chance := point.get("overflow_chance"), dict):
            days = point["statistics"].get("first_overflow_day", {})
            mean = figure(chance["mean"], "share") + " *" * ("overflow" in cut_off(point))
            likely = mean, _interval(chance, "share", "low", "high")
            when = figure(days.get("median")), _interval(days, "", "low", "high")
            rows.append([name, *likely, *when])
    header = ["", "Chance", "95% interval", "Median day, if so", "95% of those runs"]
    return [TextTable("Overflow of hospitals", rows, header)] if rows else []


def _interval(spread: dict[str, Any], name: str, low: str, high: str) -> str:
    return (
        "-"
        if spread.get(low) is None
        else f"{figure(spread[low], name)} to {figure(spread[high], name)}"
    )


def _spreads(title: str, spreads: dict[str, Any], cut: Collection[str], model: str) -> TextTable:
    """Figures that are 0 throughout are left out, unless they are what was averted."""
    rows = [
        [
            label(name, model),
            figure(each["mean"], name) + star(_FROM_FIGURE.get(name, name), cut),
            _interval(each, name, "mean_low", "mean_high"),
            figure(each["median"], name),
            _interval(each, name, "low", "high"),
        ]
        for name, each in sorted(spreads.items(), key=lambda item: item[0].startswith("final."))
        if name not in ("change", "overflow" if "peak_hospital" in spreads else "")
        and not place_tables.is_repeated(name)
        and (any(each.values()) or name in _FROM_FIGURE or name in cut)
    ]
    title += f" (the first {_ROWS_SHOWN}; --json gives all)" * (len(rows) > _ROWS_SHOWN)
    return TextTable(
        title, rows[:_ROWS_SHOWN], ["", "Mean", "95% interval of mean", "Median", "95% of runs"]
    )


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
    tables += _overflow(policies)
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
        tables.append(_spreads(title, paired, cut, result.model))
        if any(policies[each].get("turned_away") for each in (baseline, policy)) and wards:
            tables.append(TextTable(_FULL_BEDS_NOTE, []))
    if differing := result.summary.get("chosen_keys", result.summary.get("differing_keys")):
        rows = [[policy, listed(keys) or "nothing"] for policy, keys in differing.items()]
        tables.append(TextTable(f"What differs from {baseline}", rows))
    return tables + _correlations(
        f"Correlations under {baseline}", result.model, policies[baseline]
    )


def _sweep(result: Result) -> list[TextTable]:
    axes, points = list(result.summary["axes"]), result.summary["points"]
    known = [name for name in _defined(points) if name not in axes]
    names = all_headlines(result.model, known)
    rows = [[*(figure(p[key]) for key in axes), *(marked(p, n) for n in names)] for p in points]
    cut = f" (the first {_ROWS_SHOWN}; `seria export` gives all)" * (len(rows) > _ROWS_SHOWN)
    header = [*axes, *(label(name, result.model) for name in names)]
    return [TextTable(f"Means{cut}", rows[:_ROWS_SHOWN], header)]


def tabulate(result: Result, with_warnings: bool = True) -> list[TextTable]:
    summary = result.summary
    if result.kind == "run":
        tables = _one_run(result)
    elif result.kind in fit_tables.KINDS:
        tables = fit_tables.tables_of(result)
    elif result.kind == "ensemble":
        tables = [_spreads("Outcome", summary["statistics"], cut_off(summary), result.model)]
        tables += _overflow({"": summary})
        tables += _correlations("Correlations", result.model, summary)
    else:
        tables = _comparison(result) if result.kind == "comparison" else _sweep(result)
    if note := scale_note(result):
        tables.append(TextTable(note, []))
    starred = (cell.endswith(" *") for table in tables for row in table.rows for cell in row)
    if result.kind != "posterior" and any(starred):
        tables.append(TextTable(_CUT_OFF_NOTE, []))
    if result.kind not in ("run", *fit_tables.KINDS):
        tables += _left_out(result)
    if with_warnings and warnings_of(result):
        tables.append(TextTable("Warnings", [[each] for each in warnings_of(result)]))
    if result.kind != "run" and summary.get("failures"):
        rows = [
            [f"{f['values']}, replicate {f['replicate']}", f["error"]] for f in summary["failures"]
        ]
        tables.append(TextTable(f"Failed runs: {summary['failed']:,}", rows))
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
