"""A result as a few plain sentences, which open reports, notebooks and the terminal's output."""

import math
import re
from collections.abc import Iterator

from seria_gpu.results import answer_context as context
from seria_gpu.results import answer_fits
from seria_gpu.results.answer_outcomes import Outcome, along_sweep, axis_in_words
from seria_gpu.results.answer_policies import effects
from seria_gpu.results.assumptions import changes_in_brief, changes_of
from seria_gpu.results.fit_tables import verdict_sentence
from seria_gpu.results.prose import joined, quoted
from seria_gpu.results.result import Result
from seria_gpu.results.stored_scenario import StoredScenario, scenarios_of
from seria_gpu.results.tabulate import people_per_agent, points_of, warnings_of

Paragraphs = Iterator[list[str]]
_SAME_POPULATION = 0.01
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
    point, runs = result.summary, 1 if result.kind == "run" else result.summary["replicates"]
    outcome = Outcome(point, scenario, True, context.is_per_person(result))
    # Equations have no disease or country that could be read from their keys.
    about = scenario.keys.get("description") if result.model == "compartments" else ""
    yield [
        f"This simulates {context.subject(scenario, point)}, {context.period(scenario, point)}.",
        *[f"Its scenario is described as {quoted(str(about))}."] * bool(about),
    ]
    yield [
        f"In all, {outcome.totals()}.",
        *outcome.peak(),
        *outcome.hospitals(runs),
        *outcome.outputs(),
        *context.unfinished(result, [point]),
    ]
    yield [*context.certainty(result, point)]


def _of_sweep(result: Result, scenario: StoredScenario) -> Paragraphs:
    points = points_of(result)
    axes = joined(axis_in_words(k, v, scenario) for k, v in result.summary["axes"].items())
    subjects = {context.subject(scenario, point) for point in points}
    subject = subjects.pop() if len(subjects) == 1 else context.subject(scenario, {})
    yield [f"This varies {axes}, for {subject}, {context.period(scenario, {})}."]
    yield [
        *along_sweep(result, scenario, bool(context.uncertain_keys(result))),
        *context.unfinished(result, points),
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
    outcome = Outcome(points[baseline], base, of_runs, per_person)
    yield [
        f"This compares {others} with {quoted(baseline)}, for {about[baseline]}.",
        f"Under {quoted(baseline)}, {outcome.totals()}.",
        *outcome.hospitals(summary["replicates"]),
    ]
    for name, own in changes.items():
        brief = changes_in_brief(own, scenarios[name])
        found = effects(summary, name, result.model, of_runs, per_person)
        people, usual = (context.population_of(points[each]) for each in (name, baseline))
        if people and usual and not math.isclose(people, usual, rel_tol=_SAME_POPULATION):
            # The difference in counts would be that of the populations.
            totals = Outcome(points[name], scenarios[name], of_runs, people < 2).totals()
            found = iter([f"Under it, {totals}."])
        yield [
            f"{quoted(name)} differs in {brief}."
            if own
            else f"{quoted(name)} differs in no setting.",
            *[f"It is not like for like: it is of {about[name]}."]
            * (about[name] != about[baseline]),
            *found,
        ]
    yield [*context.unfinished(result, list(points.values()))]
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
    paragraphs = map(" ".join, _OF_KIND[result.kind](result, scenario))
    return list(filter(None, [alarm(result), *paragraphs]))
