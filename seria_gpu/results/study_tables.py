"""An ensemble, a comparison or a sweep as small tables of text."""

import datetime as dt
from collections.abc import Collection, Iterable
from typing import Any

from seria_gpu.results import place_tables
from seria_gpu.results.features_off import without
from seria_gpu.results.headlines import all_headlines, headlines, hospital_headlines
from seria_gpu.results.key_words import key_in_words, without_unit
from seria_gpu.results.prose import estimate_of, in_sentence
from seria_gpu.results.result import Result
from seria_gpu.results.stored_scenario import StoredScenario, scenario_of, scenarios_of
from seria_gpu.results.wording import (
    FROM_FIGURE,
    ROWS_SHOWN,
    SHARES,
    TextTable,
    cut_off,
    figure,
    heading,
    is_count,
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


def _with_dates(point: dict[str, Any], scenario: StoredScenario, off: set[str]) -> dict[str, Any]:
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
                    f"{days['low']:,.0f} to {days['high']:,.0f}" if days["sd"] else "-",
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


def _possible(name: str, spread: dict[str, Any], model: str) -> dict[str, Any]:
    """Student's interval of a few runs can pass what a count or a share can be."""
    is_bounded = model != "compartments" or is_count(name) or name in SHARES
    if spread["mean_low"] is None or spread["low"] < 0 or not is_bounded:
        return spread
    most = 1 if name in SHARES and spread["high"] <= 1 else spread["mean_high"]
    low, high = max(spread["mean_low"], 0), min(spread["mean_high"], most)
    return spread | {"mean_low": low, "mean_high": high}


def _change(
    name: str, spread: dict[str, Any], scenario: StoredScenario
) -> tuple[str, dict[str, Any]]:
    words = in_sentence(heading(name, scenario.model, scenario.time_unit))
    if name not in SHARES:
        return f"Change in {words}", spread
    in_points = {key: value and 100 * value for key, value in spread.items()}
    return f"Change in {without_unit(words)} (percentage points)", in_points


def _spreads(
    title: str,
    spreads: dict[str, Any],
    cut: Collection[str],
    scenario: StoredScenario,
    changes: Collection[str] | None = None,
) -> TextTable:
    """Figures that are 0 throughout are left out, unless they are what was averted.

    For differences, `changes` names the figures that have no name of their own as a gain or cost.
    """
    rows, are_changes = [], changes is not None
    for name, given in sorted(spreads.items(), key=lambda item: item[0].startswith("final.")):
        if name in ("change", "overflow" if "peak_hospital" in spreads else ""):
            continue
        if place_tables.is_repeated(name) or not (
            any(given.values()) or name in FROM_FIGURE or (name in cut and not are_changes)
        ):
            continue
        rounded_as = name
        if changes is None:
            words, each = (
                heading(name, scenario.model, scenario.time_unit),
                _possible(name, given, scenario.model),
            )
        elif name in changes:
            words, each = _change(name, given, scenario)
            rounded_as = name * is_count(name)
        else:
            words, each = _the_right_way_up(name, given, scenario.model)
        mean, of_mean = with_interval(each["mean"], each["mean_low"], each["mean_high"], rounded_as)
        median, of_runs = with_interval(each["median"], each["low"], each["high"], rounded_as)
        if each["mean"] is not None:
            if not are_changes and is_time(name, scenario.model):
                mean = with_date(mean, _date(each["mean"], scenario))
            mean += star(FROM_FIGURE.get(name, name), cut)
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
    known: dict[str, Any] = next(iter(point["correlations"].values()), {})
    names = headlines(scenario.model, [name for name in defined([point]) if name in known])
    rows = [
        [
            key_in_words(key, scenario.keys),
            *("-" if found[name] is None else f"{found[name]:+.2f}" for name in names),
        ]
        for key, found in point["correlations"].items()
    ]
    return [TextTable(title, rows, ["", *map(label, names)])]


def _open_days(result: Result, points: Iterable[dict[str, Any]]) -> list[str]:
    """A school's days lost leave its closures out, so they mislead without these."""
    return ["open_days"] * (result.model == "school" and "open_days" in defined(points))


def of_comparison(result: Result, off: set[str]) -> list[TextTable]:
    scenarios, baseline = scenarios_of(result), result.summary["baseline"]
    policies = {k: _with_dates(v, scenarios[k], off) for k, v in result.summary["policies"].items()}
    names = headlines(result.model, defined(policies.values()))
    names += _open_days(result, policies.values())
    rows = [[policy, *(marked(means, n) for n in names)] for policy, means in policies.items()]
    unit = scenarios[baseline].time_unit
    tables = [
        TextTable("Means", rows, ["Policy", *(heading(n, result.model, unit) for n in names)])
    ]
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
    changes = names if result.model == "compartments" else _open_days(result, policies.values())
    if "turned_away" in wards:  # a full hospital admits no more, so few seem averted
        changes = [*changes, "turned_away"]
    for policy in list(policies)[1:]:
        if not (paired := result.summary["differences"].get(policy)):
            note = (
                f"{policy} has another number of people than {baseline}, so no difference is given."
            )
            tables.append(TextTable(note, []))
            continue
        cut = {*cut_off(policies[baseline]), *cut_off(policies[policy])}
        paired = paired | {name: paired["change"][name] for name in changes}
        title = f"{policy} against {baseline}, on the same seeds"
        tables.append(_spreads(title, paired, cut, scenarios[policy], changes))
        if any(policies[each].get("turned_away") for each in (baseline, policy)) and wards:
            tables.append(TextTable(_FULL_BEDS_NOTE, []))
    title = f"Correlations under {baseline}"
    return tables + _correlations(title, scenarios[baseline], policies[baseline])


def of_sweep(result: Result, off: set[str]) -> list[TextTable]:
    axes, points = list(result.summary["axes"]), result.summary["points"]
    scenario = scenario_of(result)
    names = all_headlines(result.model, [n for n in defined(points) if n not in (*axes, *off)])
    names += _open_days(result, points)
    runs = {n: result["runs"][n].reshape(-1, result.summary["replicates"]) for n in names}
    rows = []
    for at, point in enumerate(points[:ROWS_SHOWN]):
        means = {name: estimate_of(runs[name][at], of_runs=False) for name in names}
        spreads = {k: {"mean_low": v.low, "mean_high": v.high} for k, v in means.items()}
        shown = _with_dates(point, scenario.at(point), off) | {"statistics": spreads}
        rows.append([*(figure(point[key]) for key in axes), *(marked(shown, n) for n in names)])
    cut = f" (the first {ROWS_SHOWN}; `seria export` gives all)" * (len(points) > ROWS_SHOWN)
    header = [key_in_words(key, scenario.keys) for key in axes]
    header += [heading(name, result.model, scenario.time_unit) for name in names]
    return [TextTable(f"Means{cut}", rows, header, named_by=len(axes))]


def of_ensemble(result: Result, off: set[str]) -> list[TextTable]:
    summary, scenario = without(result.summary, off), scenario_of(result)
    tables = [_spreads("Outcome", summary["statistics"], cut_off(summary), scenario)]
    tables += _overflow({"": summary}, [scenario])
    return tables + _correlations("Correlations", scenario, summary)
