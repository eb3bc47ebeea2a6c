"""An ensemble, a comparison or a sweep as small tables of text."""

import datetime as dt
from collections.abc import Collection, Iterable
from typing import Any

from seria_gpu.results import place_tables
from seria_gpu.results.features_off import without
from seria_gpu.results.headlines import all_headlines, headlines, hospital_headlines
from seria_gpu.results.key_words import key_in_words
from seria_gpu.results.prose import estimate_of
from seria_gpu.results.result import Result
from seria_gpu.results.stored_scenario import StoredScenario, scenario_of, scenarios_of
from seria_gpu.results.wording import (
    ROWS_SHOWN,
    TextTable,
    cut_off,
    figure,
    is_time,
    label,
    marked,
    star,
    with_date,
    with_interval,
)

_FULL_BEDS_NOTE = (
    "Beds ran out, which caps admissions: admissions averted is not the fall in the need for "
    "beds. Read it with the change in turned away."
)
_OTHER_END = {"low": "high", "high": "low", "mean_low": "mean_high", "mean_high": "mean_low"}
_FROM_FIGURE = {
    "infections_averted": "infections", "share_of_infections_averted": "infections",
    "deaths_averted": "deaths", "admissions_averted": "admissions",
}  # fmt: skip


def _as_shown(point: dict[str, Any], scenario: StoredScenario, off: set[str]) -> dict[str, Any]:
    """The means at a point, less those of features that are off, and with the dates of days."""
    times = (name for name in defined([point]) if is_time(name, scenario.model))
    return without(point, off) | {"dates": {n: _date(point[n], scenario) for n in times}}


def _date(time: float, scenario: StoredScenario) -> dt.date | None:
    """Of a mean or a median, which may lie between two days."""
    return scenario.date_of(time if scenario.model == "compartments" else round(time))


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
            if not are_changes and is_time(name, scenario.model):
                mean = with_date(mean, _date(each["mean"], scenario))
            mean += star(_FROM_FIGURE.get(name, name), cut)
        if not each["sd"]:
            of_mean = of_runs = "-"
        rows.append([words, mean, of_mean, median, of_runs])
    title += f" (the first {ROWS_SHOWN}; --json gives all)" * (len(rows) > ROWS_SHOWN)
    header = ["", "Mean", "95% interval of mean", "Median", "95% of runs"]
    if all(row[2] == "-" for row in rows):  # one run, or no chance
        return TextTable(title, [row[:2] for row in rows[:ROWS_SHOWN]])
    return TextTable(title, rows[:ROWS_SHOWN], header)


def defined(points: Iterable[dict[str, Any]]) -> list[str]:
    numbers = (k for point in points for k, v in point.items() if isinstance(v, int | float))
    return list(dict.fromkeys(numbers))


def _correlations(title: str, scenario: StoredScenario, point: dict[str, Any]) -> list[TextTable]:
    if "correlations" not in point:
        return []
    names = headlines(
        scenario.model, [name for name in defined([point]) if name in point["statistics"]]
    )
    rows = [
        [
            key_in_words(key, scenario.keys),
            *("-" if found[name] is None else f"{found[name]:+.2f}" for name in names),
        ]
        for key, found in point["correlations"].items()
    ]
    return [TextTable(title, rows, ["", *map(label, names)])]


def of_comparison(result: Result, off: set[str]) -> list[TextTable]:
    scenarios, baseline = scenarios_of(result), result.summary["baseline"]
    policies = {k: _as_shown(v, scenarios[k], off) for k, v in result.summary["policies"].items()}
    names = headlines(result.model, defined(policies.values()))
    rows = [[policy, *(marked(means, n) for n in names)] for policy, means in policies.items()]
    tables = [TextTable("Means", rows, ["Policy", *map(label, names)])]
    known = defined(policies.values())
    wards = [name for name in hospital_headlines(known) if name != "overflow"]
    if wards:
        rows = [[policy, *(marked(means, n) for n in wards)] for policy, means in policies.items()]
        tables.append(TextTable("Hospitals, means", rows, ["Policy", *map(label, wards)]))
    if parts := [name for name in known if name.startswith(("variants.", "triggers.", "peaks."))]:
        rows = [[label(n), *(marked(means, n) for means in policies.values())] for n in parts]
        tables.append(TextTable("More means", rows[:ROWS_SHOWN], ["", *policies]))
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


def of_sweep(result: Result, off: set[str]) -> list[TextTable]:
    axes, points = list(result.summary["axes"]), result.summary["points"]
    scenario = scenario_of(result)
    names = all_headlines(result.model, [n for n in defined(points) if n not in (*axes, *off)])
    runs = {n: result["runs"][n].reshape(-1, result.summary["replicates"]) for n in names}
    rows = []
    for at, point in enumerate(points[:ROWS_SHOWN]):
        means = {name: estimate_of(runs[name][at], of_runs=False) for name in names}
        spreads = {k: {"mean_low": v.low, "mean_high": v.high} for k, v in means.items()}
        shown = _as_shown(point, scenario.at(point), off) | {"statistics": spreads}
        rows.append([*(figure(point[key]) for key in axes), *(marked(shown, n) for n in names)])
    cut = f" (the first {ROWS_SHOWN}; `seria export` gives all)" * (len(points) > ROWS_SHOWN)
    header = [key_in_words(key, scenario.keys) for key in axes]
    header += [label(name, result.model) for name in names]
    return [TextTable(f"Means{cut}", rows, header, named_by=len(axes))]


def of_ensemble(result: Result, off: set[str]) -> list[TextTable]:
    summary, scenario = without(result.summary, off), scenario_of(result)
    tables = [_spreads("Outcome", summary["statistics"], cut_off(summary), scenario)]
    tables += _overflow({"": summary}, [scenario])
    return tables + _correlations("Correlations", scenario, summary)
