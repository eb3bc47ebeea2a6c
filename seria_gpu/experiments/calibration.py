"""Fits scenario keys to target figures or to an observed series."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seria_gpu.backends import Array, Backend
from seria_gpu.errors import SeriaError, suggest, warn
from seria_gpu.experiments.gather import figures_of
from seria_gpu.experiments.single import Progress, no_progress, succeeded
from seria_gpu.experiments.study import dotted, members
from seria_gpu.models import model_of, warn_of_concerns
from seria_gpu.results import Result
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.fields import Drawn, is_real
from seria_gpu.tables.counts import counts_of, is_running_total
from seria_gpu.tables.series import Series, read_series
from seria_gpu.tables.table import Table

log = logging.getLogger("seria_gpu")
MAX_KEYS = 30
_USUAL_SERIES = {"agents": "diagnoses", "compartments": "new_infections", "school": "new_illness"}
_FAILED = 1e30


@dataclass
class Fit:
    scenario: Scenario
    summary: dict[str, Any]
    result: Result
    curve: dict[str, Any] | None  # the observed and the fitted series
    tried: dict[str, Array]  # each key's values, and the loss, over the search


def _read_observed(table: Table, per_day: bool) -> Series:
    series = read_series(table, counts=True)
    if table.source.cumulative and not per_day:
        table.note("the model's series is not a daily count, so the totals are compared as is.")
    return counts_of(table, series, is_running_total(table, series)) if per_day else series


def describe_data(scenario: Scenario) -> dict[str, Any]:
    """The series of [calibrate] as it stands in its file."""
    source = scenario.settings.calibrate.data
    data = scenario.files.read("calibrate.data", source, "series", _read_observed, False)
    return {
        "first_date": data.first_date and str(data.first_date),
        "observations": len(data.days),
        "days_spanned": float(np.ptp(data.days)) + 1,
        "sum": float(data.values.sum()),
        "highest": float(data.values.max()),
        "day_of_highest": float(data.days[data.values.argmax()]),
    }


class Problem:
    def __init__(self, scenario: Scenario, backend: Backend) -> None:
        self.scenario, self.backend, self.settings = scenario, backend, scenario.settings.calibrate
        self.bounds = self._bounds()
        self.targets = dotted(self.settings.target, "")
        if not self.targets and self.settings.data is None:
            raise scenario.error("calibration needs a --target NAME=VALUE, or --data FILE.")
        reporting = self.settings.reporting
        if reporting != "fit" and not (is_real(reporting) and reporting > 0):
            raise scenario.error('calibrate.reporting must be a number above 0, or "fit".')
        middle = self.at(np.mean(list(self.bounds.values()), axis=1))
        warn_of_concerns(middle)
        trial = next(model_of(middle).simulate([middle], backend))
        if isinstance(trial, SeriaError):
            trial = succeeded(scenario, backend)
        self._check_targets(trial)
        self.days, self.observed = self._observations(trial)
        self.tried: list[list[float]] = []

    def _bounds(self) -> dict[str, list[float]]:
        bounds = dotted(self.settings.fit, "")
        if not 0 < len(bounds) <= MAX_KEYS:
            raise self.scenario.error(f"calibration needs 1 to {MAX_KEYS} of --fit KEY=LOW:HIGH.")
        for key, ends in bounds.items():
            is_pair = isinstance(ends, list) and len(ends) == 2 and all(map(is_real, ends))
            if not is_pair or ends[0] >= ends[1]:
                raise self.scenario.error(f"calibrate.fit: {key} needs [low, high], low first.")
            for end in ends:
                self.scenario.with_values({key: Drawn(end)})
        return bounds

    def _check_targets(self, trial: Result) -> None:
        known = [*figures_of(trial.summary), *(k for k, v in trial.summary.items() if v is None)]
        for name, value in self.targets.items():
            if name not in known:
                raise self.scenario.error(f"there is no figure {name!r}. {suggest(name, known)}")
            if not is_real(value):
                raise self.scenario.error(f"calibrate.target: {name} must be a number.")

    def _observations(self, trial: Result) -> tuple[Array, Array]:
        if self.settings.data is None:
            return np.empty(0), np.empty(0)
        scenario, series = self.scenario, trial.series
        self.name = self.settings.series or _USUAL_SERIES[scenario.model]
        if self.name not in series.measures() or self.name == "date":
            hint = suggest(self.name, series.measures())
            raise scenario.error(f"calibrate.series: there is no series {self.name!r}. {hint}")
        units, self.axis = series.variables[self.name].units, series.dims(self.name)[0]
        if "output step" in units and scenario.settings.output_step != 1:
            raise scenario.error(f"to fit {self.name} to daily counts, set output_step = 1.")
        per_day = "a day" in units or "output step" in units
        data = scenario.files.read(
            "calibrate.data", self.settings.data, "series", _read_observed, per_day
        )
        days, start = data.days, scenario.settings.start_date
        if data.first_date and start:
            days = days + (data.first_date - start).days
        elif data.first_date:
            log.info("The scenario has no start_date, so day 0 is %s.", data.first_date)
        times = series[self.axis]
        inside = (days >= times[0]) & (days <= times[-1])
        if inside.sum() < 2 or not data.values[inside].any():
            raise scenario.error(
                "calibrate.data has fewer than two days, or only zeros, within the time simulated. "
                "Check start_date and days."
            )
        if not inside.all():
            log.info("%d of the %d observations lie outside the run.", (~inside).sum(), len(days))
        return days[inside], data.values[inside]

    def at(self, point: Array) -> Scenario:
        return self.scenario.with_values(dict(zip(self.bounds, map(Drawn, point), strict=True)))

    def outcomes(self, points: Array) -> list[list[Result]]:
        """Each point's replicates, always on the same seeds; none if one of them fails."""
        count = self.scenario.settings.replicates or 1
        runs = [self.at(point) for point in points]
        if count > 1:
            runs = [each for run in runs for each, _ in members(run, range(count))]
        outcomes = list(model_of(self.scenario).simulate(runs, self.backend))
        groups = [outcomes[first : first + count] for first in range(0, len(outcomes), count)]
        kept = [[each for each in group if isinstance(each, Result)] for group in groups]
        return [group if len(group) == count else [] for group in kept]

    def figures(self, results: list[Result]) -> dict[str, float]:
        found = [figures_of(result.summary) for result in results]
        return {n: float(np.mean([f.get(n, np.nan) for f in found])) for n in self.targets}

    def modelled(self, results: list[Result], days: Array) -> Array:
        return np.mean(
            [np.interp(days, r.series[self.axis], r.series[self.name]) for r in results], 0
        )

    def reporting(self, modelled: Array) -> float:
        if self.settings.reporting != "fit":
            return float(self.settings.reporting)
        return float(np.clip((modelled * self.observed).sum() / ((modelled**2).sum() or 1), 0, 1))

    def loss(self, results: list[Result]) -> float:
        """Squared errors, each relative to the size of what it should match."""
        if not results:
            return _FAILED
        total = sum(
            ((value - self.targets[name]) / (self.targets[name] or 1)) ** 2
            for name, value in self.figures(results).items()
        )
        if len(self.days):
            modelled = self.modelled(results, self.days)
            errors = self.reporting(modelled) * modelled - self.observed
            total += (errors**2).sum() / (self.observed**2).sum()
        return float(total) if total < _FAILED else _FAILED

    def losses(self, columns: Array) -> Array:
        points = columns.reshape(len(self.bounds), -1).T
        losses = np.array([self.loss(results) for results in self.outcomes(points)])
        self.tried += np.column_stack([points, losses]).tolist()
        return losses


def _search(problem: Problem, progress: Progress) -> Array:
    from scipy.optimize import differential_evolution, minimize

    bounds, noisy = (
        np.array(list(problem.bounds.values()), float),
        problem.scenario.model == "agents",
    )
    generations = problem.settings.generations

    def settled(intermediate_result: Any) -> bool:
        progress(intermediate_result.nit, generations)
        spread = np.ptp(intermediate_result.population, axis=0) / np.ptp(bounds, axis=1)
        return bool(spread.max() < (0.01 if noisy else 1e-3) or intermediate_result.fun < 1e-7)

    found = differential_evolution(
        problem.losses,
        bounds,
        maxiter=generations,
        popsize=8 if noisy else 20,
        tol=1e-4,
        rng=problem.scenario.settings.seed,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=settled,
    )
    if noisy:  # a stochastic model has no smooth minimum to close in on
        return found.x
    options = {"xatol": 1e-9, "fatol": 1e-16, "maxfev": 150 * len(bounds)}
    return minimize(
        lambda point: problem.losses(point)[0],
        found.x,
        method="Nelder-Mead",
        bounds=bounds,
        options=options,
    ).x


def calibrate(scenario: Scenario, backend: Backend, progress: Progress = no_progress) -> Fit:
    problem = Problem(scenario, backend)
    best = _search(problem, progress)
    results = problem.outcomes(best[None])[0]
    if problem.loss(results) >= _FAILED:
        raise scenario.error("no values within the bounds gave a usable run. Change the bounds.")
    values = {key: problem.at(best)[key] for key in problem.bounds}
    for key, (low, high) in problem.bounds.items():
        if min(values[key] - low, high - values[key]) < 1e-3 * (high - low):
            warn(f"{key} ended at a bound. A better fit may lie beyond it.")
    summary: dict[str, Any] = {"fitted": values, "loss": problem.loss(results)}
    if problem.targets:
        reached = problem.figures(results)
        summary["targets"] = {
            n: {"target": t, "fitted": reached[n]} for n, t in problem.targets.items()
        }
        if missed := [
            n for n, t in problem.targets.items() if abs(reached[n] - t) > 0.05 * abs(t or 1)
        ]:
            warn(f"the fit misses {', '.join(missed)} by over 5%. Widen the bounds.")
    curve = None
    if len(problem.days):
        observed, times = problem.observed, results[0].series[problem.axis]
        modelled = problem.modelled(results, problem.days)
        reporting = problem.reporting(modelled)
        squared_error = float(((reporting * modelled - observed) ** 2).mean())
        summary.update(
            series=problem.name,
            observations=len(observed),
            reporting=reporting,
            rmse=squared_error**0.5,
            r_squared=1 - squared_error / float(observed.var()) if observed.var() else None,
        )
        variables = results[0].series.variables
        curve = {
            "days": problem.days,
            "observed": observed,
            "times": times,
            "x_label": f"Time ({variables[problem.axis].units})",
            "y_label": variables[problem.name].units.capitalize() or problem.name,
            "fitted": reporting * problem.modelled(results, times),
        }
    summary["evaluations"] = len(problem.tried)
    tried = dict(zip([*problem.bounds, "loss"], np.array(problem.tried).T, strict=True))
    return Fit(scenario.with_values(values), summary, results[0], curve, tried)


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
    return f"# Fitted by seria calibrate: {figures}\n" + tomli_w.dumps(
        rebased(fit.scenario.written)
    )
