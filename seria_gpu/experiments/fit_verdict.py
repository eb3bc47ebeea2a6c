"""How good a fit is, and the likely cause if it is not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import listed
from seria_gpu.experiments.fit_flatness import confounded_keys
from seria_gpu.experiments.fit_search import Problem, Runs, is_cut_off
from seria_gpu.models import model_of
from seria_gpu.results import Result
from seria_gpu.results.tabulate import figure
from seria_gpu.tables.counts import rises

VERDICTS = GOOD, POOR, FAILED = "good", "poor", "failed"
TARGET_TOLERANCE = 0.05
LOW_R_SQUARED = 0.7
# Noise alone asks for a little over 1 when every case is reported.
MOST_REPORTING = 1.05
Findings = Iterator[tuple[str, str]]  # the best verdict that each allows, and a sentence


@dataclass(frozen=True)
class Evidence:
    """The best values, on the search's seeds and on those that judge it."""

    values: dict[str, float]
    idle_keys: list[str]
    reporting: float
    searched: Runs
    judged: Runs
    results: list[Result]  # those of `judged`
    seeds: int


def standard_errors(problem: Problem, evidence: Evidence) -> dict[str, float]:
    """Of the targets' means and of the measures of quality, by the jackknife over the runs."""

    def figures(runs: Runs) -> dict[str, float]:
        means = dict(zip(problem.targets, runs.mean_figures, strict=True))
        return problem.quality(runs, evidence.reporting) | means

    count = len(evidence.results)
    each = [figures(evidence.judged.without(run)) for run in range(count)]
    return {name: float(np.std([f[name] for f in each]) * (count - 1) ** 0.5) for name in each[0]}


def _of_keys(problem: Problem, evidence: Evidence) -> Findings:
    for key, (low, high) in problem.bounds.items():
        value = evidence.values[key]
        if key in evidence.idle_keys:
            yield POOR, f"{key} changes nothing that is fitted, so its value is arbitrary."
        elif min(value - low, high - value) < 1e-3 * (high - low):
            yield POOR, f"{key} ended at a bound. A better fit may lie beyond it."
    keys = len(problem.bounds) - len(evidence.idle_keys)
    if keys > (known := len(problem.targets) + len(problem.observed)):
        names = listed(key for key in problem.bounds if key not in evidence.idle_keys)
        yield (
            POOR,
            f"there are more keys ({keys}) than figures ({known}), so other values of {names} fit "
            "as well.",
        )
    elif not problem.is_stochastic:
        best = np.array(list(evidence.values.values()), float)
        if flat := confounded_keys(problem, best, evidence.reporting, evidence.idle_keys):
            yield (
                POOR,
                f"the data cannot tell {listed(flat)} apart: changed together, they fit as well. "
                "Fix one of them, or fit a figure that depends on it alone.",
            )


def _of_cut_off(name: str, values: Array, results: list[Result]) -> Findings:
    cut = np.array([is_cut_off(result, name) for result in results])
    runs = f" in {cut.sum()} of {len(cut)} runs" * (len(cut) > 1)
    if name.split(".")[-1].startswith("peak") and cut.any():
        yield (
            FAILED if 2 * cut.sum() >= len(cut) else POOR,
            f"{name} is cut off{runs}: the epidemic has not peaked by the last day. Raise days.",
        )
    elif (cut & np.isnan(values)).any():
        yield POOR, f"{name} is cut off{runs}, which are left out of its mean. Raise days."
    elif cut.any():
        yield (
            GOOD,
            f"{name} is cut off{runs}, so it is fitted as its value by the last day, and not of "
            "the whole epidemic. Raise days for that.",
        )


def _of_targets(problem: Problem, evidence: Evidence) -> Findings:
    for at, (name, target) in enumerate(problem.targets.items()):
        values, allowed = evidence.judged.figures[:, at], TARGET_TOLERANCE * abs(target or 1)
        yield from _of_cut_off(name, values, evidence.results)
        reached, searched = evidence.judged.mean_figures[at], evidence.searched.mean_figures[at]
        if np.isnan(reached):
            yield FAILED, f"{name} is not defined on any fresh seed."
        elif abs(reached - target) > allowed:
            missed = f"the fit misses {name} by over 5%: {reached:.4g} for {target:.4g}"
            if abs(searched - target) > allowed:
                advice = "Raise calibrate.generations, widen the bounds, or fit other keys."
                yield POOR, f"{missed}. {advice}"
                continue
            # Enough for a standard error of half the tolerance.
            enough = max(np.ceil((2 * np.nanstd(values) / allowed) ** 2), 2 * problem.replicates)
            yield (
                POOR,
                f"{missed} on fresh seeds, though {searched:.4g} on its own. It had too few "
                f"replicates: try --replicates {enough:.0f}, or more agents or first cases.",
            )


def _causes(problem: Problem, evidence: Evidence) -> Iterator[str]:
    """Of a model that is far from the data, the surest first."""
    seen, summary = problem.observations, evidence.results[0].summary
    assert seen
    days, observed = seen.data.days, problem.observed
    modelled = evidence.reporting * evidence.judged.mean_modelled
    size = np.sum if seen.are_counts else np.max
    people = (
        summary.get("population")
        or model_of(problem.scenario).describe(problem.scenario)["population"]
    )
    if seen.are_counts and rises(observed) > 5 and not seen.description["running_total"]:
        yield "the data hardly ever fall, so they may be a running total (`cumulative`)"
    if size(observed) > people:
        yield f"the data reach {figure(size(observed))}, but the population is {figure(people)}"
    elif not size(observed) / 2 < size(modelled) < 2 * size(observed):
        yield (
            f"the data reach {figure(size(observed))} and the model {figure(size(modelled))} "
            "(see the population and calibrate.reporting)"
        )
    peaks = days[observed.argmax()], days[modelled.argmax()]
    if abs(peaks[0] - peaks[1]) > 0.15 * np.ptp(days):
        yield (
            f"the data are highest on {seen.data.moment(peaks[0])} and the model on "
            f"{seen.data.moment(peaks[1])} (see start_date and the first cases)"
        )


def _of_data(problem: Problem, evidence: Evidence) -> Findings:
    assert problem.observations
    r_squared, own = (
        problem.quality(runs, evidence.reporting)["r_squared"]
        for runs in (evidence.judged, evidence.searched)
    )
    is_fitted = problem.settings.reporting == "fit"
    wanted = problem.best_reporting(evidence.searched) if is_fitted else 0
    causes = "; ".join(_causes(problem, evidence)) or (
        f"the data may not observe the model's {problem.observations.name} (calibrate.series), "
        "or the fitted keys and their bounds cannot give this shape"
    )
    if own - r_squared > 0.1 and own > 0:
        yield (
            POOR,
            f"R squared is {r_squared:.3g} on fresh seeds, though {own:.3g} on the fit's own. "
            "It had too few replicates: raise --replicates.",
        )
        causes = "chance, in too few replicates" if own >= LOW_R_SQUARED else causes
    if r_squared < 0:
        yield (
            FAILED,
            f"R squared is {r_squared:.3g}, which is worse than a flat line. "
            f"Likely cause: {causes}.",
        )
    elif r_squared < LOW_R_SQUARED:
        yield POOR, f"R squared is only {r_squared:.3g}. Likely cause: {causes}."
    if wanted > 1 + 1e-4:
        capped = f"calibrate.reporting is held at its cap of 1, and the data ask for {wanted:.3g}"
        if wanted <= MOST_REPORTING and not r_squared < LOW_R_SQUARED:
            yield GOOD, f"{capped}."
        else:
            cause = next(_causes(problem, evidence), "the model has too few people or cases")
            yield FAILED, f"{capped}. Likely cause: {cause}."


def judge(problem: Problem, evidence: Evidence) -> tuple[str, list[str]]:
    """The verdict and its reasons, the gravest first."""
    findings = [*_of_targets(problem, evidence), *_of_keys(problem, evidence)]
    if problem.observations:
        findings[:0] = _of_data(problem, evidence)
    if lost := evidence.seeds - len(evidence.results):
        findings.append((POOR, f"{lost} of the {evidence.seeds} runs on fresh seeds failed."))
    findings.sort(key=lambda finding: -VERDICTS.index(finding[0]))
    sentences = ["the fit failed: " * (grade == FAILED) + text for grade, text in findings]
    return findings[0][0] if findings else GOOD, sentences
