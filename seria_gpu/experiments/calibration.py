"""Fits scenario keys to target figures or to an observed series."""

import logging
import os
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import InputError, listed, warn
from seria_gpu.experiments.dispatch import Resources
from seria_gpu.experiments.fit_search import FAILED, Problem, Runs, mean_of_defined, search
from seria_gpu.experiments.fit_verdict import Evidence, judge, standard_errors
from seria_gpu.experiments.observations import Observations, observations_of, shortfall, trial_of
from seria_gpu.progress import Progress, no_progress
from seria_gpu.results.names import refuse_inputs_as_output
from seria_gpu.results.safe_file import check_target, replacing
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.scenario import as_plain
from seria_gpu.tables.periods import DAYS_IN

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("seria_gpu")
FRESH_SEEDS = 20


@dataclass(repr=False)
class Fit:
    """The best values that `calibrate` found. For their uncertainty, ask for a posterior.

    Attributes:
        scenario: The scenario with those values.
        summary: The verdict, the values and how well they fit, as `--json` prints them.
    """

    scenario: Scenario
    summary: dict[str, Any]
    _curve: dict[str, Any] | None  # the observed and the fitted series
    _tried: dict[str, Array]  # each key's values, and the loss, over the search

    def __repr__(self) -> str:
        values = listed(f"{key} = {value:.4g}" for key, value in self.summary["fitted"].items())
        return f"<Fit of {self.scenario.name} ({self.summary['verdict']}): {values}>"

    def plot(self) -> "Figure":
        """Draws the fit over the data, and the search. Returns the Matplotlib figure."""
        from seria_gpu.plots.fitting import fit_figure

        return fit_figure(self.summary, self._curve, self._tried, self.scenario.resolved())


def check_fit_target(output: Path, scenario: Scenario, force: bool) -> None:
    if output.suffix != ".toml":
        raise InputError(
            f"the fitted scenario needs a name that ends in .toml, not {output}. For a posterior, "
            "add --posterior."
        )
    for path in (output, output.with_suffix(".png")):
        refuse_inputs_as_output(path, [scenario])
        check_target(path, force)


def write_fit(fit: Fit, output: Path, force: bool) -> None:
    """The scenario, and its picture beside it."""
    from seria_gpu.plots import save_figure

    with replacing(output, force) as scratch:
        scratch.write_text(fitted_toml(fit, output.absolute().parent), "utf-8")
    save_figure(fit.plot(), output.with_suffix(".png"), force)


def describe_data(scenario: Scenario) -> dict[str, Any]:
    """The series of [calibrate] as calibration will use it."""
    observations = observations_of(scenario, *trial_of(scenario))
    if problem := shortfall(observations):
        warn(problem)
    return observations.description


def _defined(figures: dict[str, float]) -> dict[str, float | None]:
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}


def _note_what_is_left_aside(problem: Problem) -> None:
    scenario = problem.scenario
    held = [key for key in scenario.uncertain if key not in problem.bounds]
    if held and problem.replicates == 1:
        log.info("Held at their medians: %s. --replicates draws them instead.", listed(held))
    if problem.replicates > 1 and not problem.is_stochastic:
        log.info("Nothing in this scenario is random, so each point is run once.")
    if scenario.settings.sweep:
        log.info("The [sweep] table plays no part in a calibration.")


def _evidence(problem: Problem, best: Array) -> Evidence:
    """The search has adapted to the luck of its own seeds, so others must judge it."""
    results = problem.outcomes(best[None])[0]
    if problem.loss(results) >= FAILED:
        raise problem.scenario.error(
            "no values within the bounds gave a run in which every target and observation is "
            "defined. Change the bounds, or raise days."
        )
    searched, seeds = problem.measured(results), range(1)
    if problem.is_stochastic:
        seeds = range(problem.replicates, problem.replicates + max(FRESH_SEEDS, problem.replicates))
        if not (results := problem.outcomes(best[None], seeds)[0]):
            raise problem.scenario.error("the best values fail on other seeds. Change the bounds.")
    values = {key: problem.at(best)[key] for key in problem.bounds}
    idle = [key for key in values if problem.changes_nothing(key, best, searched)]
    judged, reporting = problem.measured(results), problem.reporting(searched)
    return Evidence(values, idle, reporting, searched, judged, results, len(seeds))


def _figures(problem: Problem, runs: Runs, reporting: float) -> dict[str, Any]:
    figures: dict[str, Any] = _defined(problem.quality(runs, reporting))
    if problem.targets:
        figures["targets"] = _defined(dict(zip(problem.targets, runs.mean_figures, strict=True)))
    return figures


def _summary(problem: Problem, evidence: Evidence) -> dict[str, Any]:
    verdict, problems = judge(problem, evidence)
    summary: dict[str, Any] = {"verdict": verdict, "problems": problems, "fitted": evidence.values}
    summary |= _figures(problem, evidence.judged, evidence.reporting)
    for name, reached in summary.get("targets", {}).items():
        summary["targets"][name] = {"target": problem.targets[name], "fitted": reached}
    if seen := problem.observations:
        summary.update(
            series=seen.name,
            observations=len(problem.observed),
            interval=seen.description["interval"],
            reporting=evidence.reporting,
        )
    if problem.is_stochastic:
        errors = _defined(standard_errors(problem, evidence))
        for name, target in summary.get("targets", {}).items():
            target["standard_error"] = errors.pop(name)
        summary.update(
            fresh_seeds=len(evidence.results),
            standard_error=errors,
            on_fitted_seeds=_figures(problem, evidence.searched, evidence.reporting),
        )
    return summary | {"evaluations": len(problem.tried)}


def _curve(seen: Observations, evidence: Evidence) -> dict[str, Any]:
    """The model is drawn over the whole run, unless the observations' intervals set its scale."""
    data, first = seen.data, evidence.results[0]
    days, variables = seen.days_of(first), first.series.variables
    drawn = data
    if data.lengths is None:
        drawn = replace(data, days=days)
    elif data.interval == "day":
        whole = np.arange(np.ceil(days[0]), days[-1] + 1e-6)
        drawn = replace(data, days=whole, lengths=np.ones(len(whole)))
    runs = evidence.reporting * np.array([seen.modelled(each, drawn) for each in evidence.results])
    units = seen.units
    if seen.are_counts:
        plain = data.interval in DAYS_IN
        units += f" a {data.interval}" if plain else " in each interval"
    since = f" since {data.first_date}" if data.first_date else ""
    return {
        "days": data.days / seen.unit_days,
        "observed": data.values,
        "times": drawn.days / seen.unit_days,
        "x_label": f"Time ({variables[first.series.dims(seen.name)[0]].units}{since})",
        "y_label": units,
        "fitted": mean_of_defined(runs),
        "runs": runs,
    }


def calibrate(scenario: Scenario, resources: Resources, progress: Progress = no_progress) -> Fit:
    problem = Problem(scenario)
    _note_what_is_left_aside(problem)
    with problem.on_workers(resources):
        evidence = _evidence(problem, search(problem, progress))
    summary = _summary(problem, evidence)
    for sentence in summary["problems"]:
        warn(sentence)
    curve = _curve(problem.observations, evidence) if problem.observations else None
    tried = dict(zip([*problem.bounds, "loss"], np.array(problem.tried).T, strict=True))
    return Fit(scenario.with_values(evidence.values), summary, curve, tried)


def fitted_toml(fit: Fit, folder: Path) -> str:
    """The scenario as it was written, with the fitted values and with paths that work from here."""
    import tomli_w

    files = fit.scenario.files
    moved = {name: os.path.relpath(files.path(name), folder) for name in fit.scenario.fetch_files()}

    def rebased(tree: Any) -> Any:
        if isinstance(tree, dict):
            return {name: rebased(value) for name, value in tree.items()}
        if isinstance(tree, list):
            return [rebased(value) for value in tree]
        return moved.get(tree, tree) if isinstance(tree, str) else tree

    quality = {name: fit.summary.get(name) for name in ("loss", "rmse", "r_squared")}
    figures = ", ".join(
        f"{name} {value:.4g}" for name, value in quality.items() if value is not None
    )
    seeds = f" on {count} fresh seeds" if (count := fit.summary.get("fresh_seeds")) else ""
    lines = [f"Fitted by seria calibrate: {figures}{seeds}", f"Verdict: {fit.summary['verdict']}"]
    for sentence in fit.summary["problems"]:
        lines += textwrap.wrap(sentence, 96, initial_indent="- ", subsequent_indent="  ")
    keys = tomli_w.dumps(rebased(as_plain(fit.scenario.written)))
    return "".join(f"# {line}\n" for line in lines) + keys
