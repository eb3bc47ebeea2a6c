"""A posterior, a forecast or a sensitivity analysis in sentences."""

from collections.abc import Iterator
from typing import Any

from seria_gpu.results.answer_context import period, subject
from seria_gpu.results.answer_outcomes import figure_name
from seria_gpu.results.assumptions import value_in_words
from seria_gpu.results.contents import Contents
from seria_gpu.results.fit_tables import input_in_words, unknown_in_words, verdict_sentence
from seria_gpu.results.key_words import without_unit
from seria_gpu.results.prose import (
    Estimate,
    counted,
    date_in_words,
    in_sentence,
    joined,
    key_name,
    number,
)
from seria_gpu.results.stored_scenario import StoredScenario
from seria_gpu.results.wording import label

_MOST_SAID = 5


def _estimate(each: dict[str, Any]) -> str:
    middle, low, high = each["median"], each["low"], each["high"]
    if isinstance(middle, str):
        return f"{date_in_words(middle)} ({date_in_words(low)} to {date_in_words(high)})"
    return Estimate(middle, low, high).words()


def of_posterior(result: Contents, scenario: StoredScenario) -> Iterator[list[str]]:
    summary, verdict = result.summary, result.summary["verdict"]
    data = (
        f"{in_sentence(label(name))} from {date_in_words(str(each['first']))} to "
        f"{date_in_words(str(each['last']))}"
        for name, each in summary["series"].items()
    )
    yield [f"A model of {subject(scenario, {})} was fitted to data on {joined(data, _MOST_SAID)}."]
    if verdict in ("failed", "unfinished"):
        yield ["Its estimates are in the tables only to help find the fault."]
        return
    names = {key: in_sentence(unknown_in_words(key, result)) for key in summary["posterior"]}
    known = [
        f"{names[key]} at {_estimate(each)}"
        for key, each in summary["posterior"].items()
        if each["informed"]
    ]
    found = [f"The data put {joined(known, _MOST_SAID, 'more in the tables')}."] * bool(known)
    if vague := [names[key] for key in summary["uninformed"]]:
        found.append(f"They say little of {joined(vague, _MOST_SAID)}.")
    for pair in summary["only_together"]:
        found.append(f"They give {joined(map(names.__getitem__, pair))} only in combination.")
    yield found
    yield [
        *[verdict_sentence(verdict), "Other models might too."] * (verdict == "good"),
        "Figures are medians, with 95% intervals in brackets. They hold only if the model and "
        "the settings that were not fitted are right.",
    ]


def _score(name: str, score: dict[str, Any]) -> str:
    ratio = score["relative_wis"]
    against = ""
    if ratio is not None:
        how = (
            "better than" if ratio < 0.95 else "worse than" if ratio > 1.05 else "about as well as"
        )
        against = f", and it did {how} assuming no change"
    return (
        f"Of {counted(score['observations'], 'later observation')} of {in_sentence(label(name))}, "
        f"{score['coverage_95']:.0%} fell within the forecast's range{against}."
    )


def of_forecast(result: Contents, scenario: StoredScenario) -> Iterator[list[str]]:
    summary = result.summary
    days = counted(summary["days"], "day")
    yield [f"This forecast looks {days} past the fitted data, for {subject(scenario, {})}."]
    said = []
    for name, target in summary["targets"].items():
        last = target["ahead"][-1]
        week = "the week to " * target["units"].endswith(" a week")
        when = week + date_in_words(last["date"])
        ahead = Estimate(last["median"], last["low"], last["high"]).words(target["units"].lower())
        seen = target["last_observed"]
        since = week + date_in_words(target["last_fitted"])
        before = "" if seen is None else f", against {number(seen)} reported for {since}"
        said.append(f"{label(name)}: the forecast for {when} is {ahead}{before}.")
    yield said
    changes = joined(
        f"{key_name(key, scenario)} ({value_in_words(key, value, scenario)})"
        for key, value in summary["changes"].items()
    )
    yield [
        "Figures are medians of what will be reported, with 95% ranges in brackets.",
        f"The forecast assumes that all goes on as fitted{f', but for {changes}' * bool(changes)}: "
        f"it cannot foresee {'any other' if changes else 'a'} new policy or variant.",
        *(_score(name, score) for name, score in summary["scores"].items()),
    ]


def _causes(inputs: dict[str, dict[str, float]], scenario: StoredScenario) -> str:
    def name(key: str) -> str:
        return in_sentence(without_unit(input_in_words(key, scenario.keys)))

    (key, top), *rest = sorted(inputs.items(), key=lambda item: -item[1]["total"])
    if rivals := [name(k) for k, own in rest if own["total_high"] >= top["total_low"]]:
        return f"It is not clear which matters most of {joined([name(key), *rivals], _MOST_SAID)}."
    middle, low, high = (min(max(top[f"total{end}"], 0), 1) for end in ("", "_low", "_high"))
    return (
        f"What matters most is {name(key)}, which has a part in {middle:.0%} of the variation "
        f"({low:.0%} to {high:.0%})."
    )


def of_sensitivity(result: Contents, scenario: StoredScenario) -> Iterator[list[str]]:
    summary = result.summary
    yield [
        f"This asks which uncertain assumptions matter most for {subject(scenario, {})}, "
        f"{period(scenario, {})}."
    ]
    for name, inputs in list(summary["indices"].items())[:2]:
        what = figure_name(name, result.model)
        spread = Estimate.of(summary["statistics"][name], of_runs=True).words(name=name)
        cut = summary["cut_off"].get(name)
        yield [
            f"Over those assumptions, {what} is {spread}.",
            _causes(inputs, scenario),
            *[f"In {counted(cut or 0, 'run')} this figure is cut off by the last day."] * bool(cut),
        ]
    if not summary["indices"]:
        yield ["No figure could be shared out among them."]
        return
    yield [
        f"This rests on {counted(summary['runs'], 'run')}. Figures are medians with 95% of runs "
        "in brackets, and parts of the variation have 95% intervals. Settings that were given no "
        "distribution are taken as known."
    ]
