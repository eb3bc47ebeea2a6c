"""A result as a few plain sentences, which open reports, notebooks and the terminal's output."""

import re
from collections.abc import Iterator

from seria_gpu.results import answer_caveats as caveats
from seria_gpu.results import answer_context as context
from seria_gpu.results import answer_fits
from seria_gpu.results.answer_outcomes import Outcome, along_sweep, axis_in_words
from seria_gpu.results.answer_policies import effects
from seria_gpu.results.assumptions import changes_in_brief, changes_of
from seria_gpu.results.fit_tables import verdict_sentence
from seria_gpu.results.prose import joined, quoted
from seria_gpu.results.result import Result
from seria_gpu.results.shown import as_shown
from seria_gpu.results.stored_scenario import StoredScenario, scenarios_of
from seria_gpu.results.tabulate import people_per_agent, points_of, warnings_of

Paragraphs = Iterator[list[str]]
# A scenario keeps a fit's draws but not its verdict, which reaches a result only as a warning.
_BAD_FIT = re.compile(r"the fit of .* is (failed|unfinished|poor): ")
_RESTS_ON = {"failed": "that failed", "unfinished": "that is unfinished", "poor": "that is poor"}


def alarm(result: Result) -> str:
    """What has to be read before any figure. Mostly nothing."""
    if result.kind == "posterior":
        verdict = result.summary["verdict"]
        return "" if verdict == "good" else verdict_sentence(verdict)
    verdicts = [found[1] for each in warnings_of(result) if (found := _BAD_FIT.search(each))]
    verdicts.append(result.summary.get("fit_verdict") if result.kind == "forecast" else "")
    worst = [words for verdict, words in _RESTS_ON.items() if verdict in verdicts][:1]
    said = [f"Do not rely on this: it rests on a fit to the data {words}." for words in worst]
    return " ".join([*said, *context.failures(result)])


def _of_scenario(result: Result, scenario: StoredScenario) -> Paragraphs:
    point, outcome = result.summary, Outcome(result, 0, scenario, of_runs=True)
    # Equations have no disease or country that could be read from their keys.
    about = scenario.keys.get("description") if result.model == "compartments" else ""
    yield [
        f"This simulates {context.subject(scenario, point)}, {context.period(scenario, point)}.",
        *[f"Its scenario is described as {quoted(str(about))}."] * bool(about),
    ]
    yield [
        outcome.totals(),
        *outcome.peak(),
        *outcome.hospitals(),
        *outcome.outputs(),
        *caveats.unfinished(result),
        *caveats.faded_out(result),
    ]
    yield [*context.certainty(result, point)]


def _of_sweep(result: Result, scenario: StoredScenario) -> Paragraphs:
    points = points_of(result)
    axes = joined(axis_in_words(k, v, scenario) for k, v in result.summary["axes"].items())
    subjects = {context.subject(scenario, point) for point in points}
    subject = subjects.pop() if len(subjects) == 1 else context.subject(scenario, {})
    yield [f"This varies {axes}, for {subject}, {context.period(scenario, {})}."]
    yield [
        *caveats.cancelled(result.summary["axes"], scenario),
        *along_sweep(result, scenario, bool(context.uncertain_keys(result))),
        *caveats.mixed_points(result),
        *caveats.unfinished(result),
        *caveats.faded_out(result),
    ]
    is_one_scale = len({people_per_agent(point) for point in points}) == 1
    yield [*context.certainty(result, points[0] if is_one_scale else {})]


def _of_comparison(result: Result, base: StoredScenario) -> Paragraphs:
    summary, scenarios = result.summary, scenarios_of(result)
    baseline, points = summary["baseline"], summary["policies"]
    of_runs, per_person = bool(context.uncertain_keys(result)), context.is_per_person(result)
    about = {
        name: f"{context.subject(own, points[name])}, {context.period(own, points[name])}"
        for name, own in scenarios.items()
    }
    changes = changes_of(result)
    others = joined(map(quoted, changes), 4, "other policies")
    outcomes = {
        name: Outcome(result, at, own, of_runs) for at, (name, own) in enumerate(scenarios.items())
    }
    yield [
        f"This compares {others} with {quoted(baseline)}, for {about[baseline]}.",
        outcomes[baseline].totals(quoted(baseline)),
        *outcomes[baseline].hospitals(),
    ]
    for name, own in changes.items():
        brief, is_paired = changes_in_brief(own, scenarios[name]), name in summary["differences"]
        differing = summary.get("differing_keys", {}).get(name, ())
        found = [] if "disease.r0" in differing else [*caveats.cancelled(differing, base)]
        if outcomes[name].is_split or not is_paired:
            found.append(outcomes[name].totals("it"))
        if is_paired:
            found += effects(summary, name, outcomes, of_runs, per_person)
            if outcomes[name].is_split or outcomes[baseline].is_split:
                found.append("These differences are over all runs, small and large.")
        yield [
            f"{quoted(name)} differs in {brief}."
            if own
            else f"{quoted(name)} differs in no setting.",
            *[f"It is not like for like: it is of {about[name]}."]
            * (about[name] != about[baseline]),
            *found,
        ]
    yield [*caveats.unfinished(result), *caveats.faded_out(result)]
    costs = (
        "This model counts no costs." if result.model == "compartments" else "Money is not counted."
    )
    yield [*context.certainty(result, points[baseline]), costs]


_OF_KIND = {
    "run": _of_scenario,
    "ensemble": _of_scenario,
    "sweep": _of_sweep,
    "comparison": _of_comparison,
    "posterior": answer_fits.of_posterior,
    "forecast": answer_fits.of_forecast,
    "sensitivity": answer_fits.of_sensitivity,
}


def answer(result: Result) -> list[str]:
    """Paragraphs: any alarm, what was asked, what was found, and how sure that is."""
    scenario = next(iter(scenarios_of(result).values()))
    paragraphs = map(" ".join, _OF_KIND[result.kind](as_shown(result), scenario))
    return list(filter(None, [alarm(result), *paragraphs]))
