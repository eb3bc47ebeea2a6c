"""A posterior, a forecast or a sensitivity analysis as small tables of text."""

from typing import Any

from seria_gpu.results.contents import Contents
from seria_gpu.results.key_words import key_in_words
from seria_gpu.results.result import Result
from seria_gpu.results.stored_scenario import scenario_of
from seria_gpu.results.wording import TextTable, figure, label, with_interval

KINDS = ("posterior", "forecast", "sensitivity")
_VERDICTS = {
    "good": "The fit is good: the model could have produced these data.",
    "poor": "The fit is poor. Do not rely on it until the warnings are met.",
    "failed": "The fit failed: the model could not have produced these data.",
    "unfinished": "The fit is unfinished, so these are not yet its intervals.",
}


def verdict_sentence(verdict: str) -> str:
    return _VERDICTS[verdict]


def unknown_in_words(key: str, result: Contents) -> str:
    """A posterior's scenario has no [calibrate], which would name a lone series."""
    series = {"calibrate": {"series": next(iter(result.summary["series"]))}}
    return key_in_words(key, scenario_of(result).keys | series)


def input_in_words(key: str, keys: dict[str, Any]) -> str:
    return "The simulation's own chance" if key == "chance" else key_in_words(key, keys)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def _posterior(result: Result) -> list[TextTable]:
    summary = result.summary
    words = {key: unknown_in_words(key, result) for key in summary["posterior"]}
    rows = [
        [
            words[key] + " *" * (not each["informed"]),
            *with_interval(each["median"], each["low"], each["high"]),
            with_interval(each["prior_low"], each["prior_low"], each["prior_high"])[1],
        ]
        for key, each in summary["posterior"].items()
    ]
    tables = [TextTable("Posterior", rows, ["", "Median", "95% interval", "95% of prior"])]
    if summary["uninformed"]:
        tables.append(TextTable("* The data say little of it: this is mostly the prior.", []))
    series = summary["series"].values()
    rows = [
        ["Compared with", *(each["compared_with"] for each in series)],
        ["Fitted", *(f"{each['first']} to {each['last']}" for each in series)],
        ["Observations", *(f"{each['observations']:,}" for each in series)],
        ["Held out", *(f"{each['held_out']:,}" for each in series)],
        [
            "R squared",
            *("-" if e["r_squared"] is None else f"{e['r_squared']:.2f}" for e in series),
        ],
        ["Departure from the trend", *(_percent(each["departure"]) for each in series)],
        ["Data within the 95% band", *(_percent(each["within_band"]) for each in series)],
        ["Scatter beyond Poisson", *(_percent(e["overdispersion"]["median"]) for e in series)],
        ["Drift a week", *(_percent(each["drift"]["median"]) for each in series)],
        ["Weekday pattern", *("yes" if each["weekdays"] else "no" for each in series)],
    ]
    tables.append(TextTable("Against the data", rows, ["", *summary["series"]]))
    rows = [["Draws", f"{summary['draws']:,}"]]
    rows += [["Effective sample size", f"{summary['effective_sample_size']:,}"]]
    if summary["effective_seeds"] is not None:
        rows.append(["Effective seeds", f"{summary['effective_seeds']:,}"])
    return [*tables, TextTable("Sample", rows)]


def _forecast(summary: dict[str, Any]) -> list[TextTable]:
    tables = []
    for name, target in summary["targets"].items():
        rows = [
            [each["date"], *with_interval(each["median"], each["low"], each["high"])]
            for each in target["ahead"]
        ]
        if target["last_observed"] is not None:
            rows.insert(0, [target["last_fitted"], figure(target["last_observed"]), "observed"])
        title = f"{label(name)} ({target['units'].lower()})"
        tables.append(TextTable(title, rows, ["", "Median", "95% interval"]))
    if scores := summary["scores"].values():
        ratios = [each["relative_wis"] for each in scores]
        rows = [
            ["Observations", *(f"{each['observations']:,}" for each in scores)],
            ["Days in each", *(f"{each['days_each']:g}" for each in scores)],
            ["Weighted interval score", *(figure(each["wis"]) for each in scores)],
            ["That of a flat baseline", *(figure(each["baseline_wis"]) for each in scores)],
            ["Ratio (under 1 is better)", *("-" if r is None else f"{r:.2f}" for r in ratios)],
            ["Within the 50% interval", *(_percent(each["coverage_50"]) for each in scores)],
            ["Within the 95% interval", *(_percent(each["coverage_95"]) for each in scores)],
        ]
        tables.append(TextTable("Against later data", rows, ["", *summary["scores"]]))
    return tables


def _sensitivity(result: Result) -> list[TextTable]:
    def share(own: dict[str, float], order: str) -> list[str]:
        low, middle, high = (max(own[order + end], 0) for end in ("_low", "", "_high"))
        return [f"{middle:.0%}", f"{low:.0%} to {high:.0%}"]

    tables, header = [], ["", "Alone", "95% interval", "In all", "95% interval"]
    keys = scenario_of(result).keys
    for name, inputs in result.summary["indices"].items():
        ranked = sorted(inputs.items(), key=lambda item: -item[1]["total"])
        rows = [
            [input_in_words(key, keys), *share(own, "first"), *share(own, "total")]
            for key, own in ranked
        ]
        cut = " (cut off by the last day)" * bool(result.summary["cut_off"].get(name))
        tables.append(
            TextTable(f"{label(name, result.model)}{cut}: shares of variance", rows, header)
        )
    note = '"In all" includes what an input causes together with others.'
    return [*tables, TextTable(note if tables else "No figure varies.", [])]


def tables_of(result: Result) -> list[TextTable]:
    if result.kind == "sensitivity":
        return _sensitivity(result)
    return _posterior(result) if result.kind == "posterior" else _forecast(result.summary)
