"""What a calibration minimises, and the search for the minimum."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seria_gpu.backends import Array, Backend, CpuBackend
from seria_gpu.errors import SeriaError, suggest, warn
from seria_gpu.experiments.dispatch import Resources
from seria_gpu.experiments.observations import observations_of, shortfall
from seria_gpu.experiments.points import running, without_data
from seria_gpu.experiments.single import succeeded
from seria_gpu.experiments.study import dotted, members
from seria_gpu.models import model_of, warn_of_concerns
from seria_gpu.progress import Progress
from seria_gpu.results import Result
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.fields import Drawn, is_real
from seria_gpu.scenario.idle import caveats, solves_for_r0
from seria_gpu.scenario.keys import flattened

MAX_KEYS = 30
FAILED = 1e30
_POINTS_A_KEY = 200  # that a search is likely to try


def is_cut_off(result: Result, figure: str) -> bool:
    """A region's figures, such as regions.north.deaths, have a list of their own."""
    *path, name = figure.split(".")
    summary = result.summary
    if path[:1] == ["regions"]:
        summary = summary["regions"].get(".".join(path[1:]), summary)
    return bool({figure, name} & set(summary.get("cut_off", [])))


def mean_of_defined(rows: Array) -> Array:
    """Of the runs in which a figure is defined; NaN if it is in none."""
    defined = (~np.isnan(rows)).sum(axis=0)
    return np.nansum(rows, axis=0) / np.where(defined, defined, np.nan)


@dataclass(frozen=True)
class Runs:
    """What some runs at one point give: [run, target] and [run, observation]."""

    figures: Array
    modelled: Array

    @property
    def mean_figures(self) -> Array:
        return mean_of_defined(self.figures)

    @property
    def mean_modelled(self) -> Array:
        return mean_of_defined(self.modelled)

    def without(self, run: int) -> "Runs":
        return Runs(np.delete(self.figures, run, 0), np.delete(self.modelled, run, 0))


@dataclass(frozen=True)
class _AtPoints:
    """A point is some values and a replicate."""

    scenario: Scenario
    draws_distributions: bool  # else they stay at their medians

    def _run_at(self, values: dict[str, float], replicate: int) -> Scenario:
        if self.draws_distributions:
            return next(members(self.scenario.with_values(values), [replicate]))[0]
        return self.scenario.with_values(values | {"seed": self.scenario.settings.seed + replicate})

    def outcomes(self, points: Sequence[Any], backend: Backend) -> Iterator[Result | SeriaError]:
        runs = [self._run_at(*point) for point in points]
        for each in model_of(self.scenario).simulate(runs, backend):
            if isinstance(each, Result):  # no more than is needed travels back
                each = replace(each, groups={"series": each.series})
            yield each


def keys_of_posterior(scenario: Scenario) -> list[str]:
    """Those that are set."""
    of_both = ("fit", "target", "generations", "reporting", "data", "series")
    given = (name for name, value in scenario.settings.calibrate if value not in (None, {}))
    return [f"calibrate.{name}" for name in given if name not in of_both]


class Problem:
    def __init__(self, scenario: Scenario) -> None:
        for key in keys_of_posterior(scenario):
            raise scenario.error(f"{key} needs --posterior. Add that, or remove it.")
        self.scenario, self.settings, backend = scenario, scenario.settings.calibrate, CpuBackend()
        self.replicates: int = scenario.settings.replicates or 1
        self.is_stochastic = scenario.model == "agents" or (
            self.replicates > 1 and bool(scenario.uncertain)
        )
        self.bounds = self._bounds()
        if "population.seed" in self.bounds:
            raise scenario.error("to fit population.seed would only pick luck. Fit other keys.")
        self.targets: dict[str, float] = dotted(self.settings.target, "")
        if not self.targets and self.settings.data is None:
            raise scenario.error("calibration needs a --target NAME=VALUE, or --data FILE.")
        reporting = self.settings.reporting
        if reporting != "fit" and not (is_real(reporting) and reporting > 0):
            raise scenario.error(
                'calibrate.reporting must be a number above 0, or "fit". A prior needs --posterior.'
            )
        self._records: dict[str, float] = {}
        middle = self.at(np.mean(list(self.bounds.values()), axis=1))
        warn_of_concerns(middle)
        for concern in caveats(list(self.bounds), solves_for_r0(middle)):
            warn(concern)
        trial = next(model_of(middle).simulate([middle], backend))
        if isinstance(trial, SeriaError):
            trial = succeeded(scenario, backend)
        self._check_targets(trial)
        self.observations = observations_of(scenario, trial) if self.settings.data else None
        self.observed = self.observations.data.values if self.observations else np.empty(0)
        if self.observations:
            if problem := shortfall(self.observations):
                raise scenario.error(problem)
            self._records = self.observations.finer_records(scenario)
        elif self.settings.series or reporting != 1:
            warn("calibrate.series and calibrate.reporting have no effect without --data.")
        self.tried: list[list[float]] = []

    def _bounds(self) -> dict[str, list[float]]:
        bounds = dotted(self.settings.fit, "distribution")
        if not 0 < len(bounds) <= MAX_KEYS:
            raise self.scenario.error(f"calibration needs 1 to {MAX_KEYS} of --fit KEY=LOW:HIGH.")
        for key, ends in bounds.items():
            is_pair = isinstance(ends, list) and len(ends) == 2 and all(map(is_real, ends))
            if not is_pair or ends[0] >= ends[1]:
                raise self.scenario.error(
                    f"calibrate.fit: {key} needs two numbers, [low, high], low first. Dates and "
                    "distributions need --posterior."
                )
            for end in ends:
                self.scenario.with_values({key: Drawn(end)})
        return bounds

    def _check_targets(self, trial: Result) -> None:
        known = {k: v for k, v in flattened(trial.summary).items() if v is None or is_real(v)}
        for name, value in self.targets.items():
            if name not in known:
                raise self.scenario.error(f"there is no figure {name!r}. {suggest(name, known)}")
            if not is_real(value):
                raise self.scenario.error(f"calibrate.target: {name} must be a number.")
            if known[name] is None and is_cut_off(trial, name):
                raise self.scenario.error(
                    f"{name} is cut off: the run ends before it is known, so it cannot be fitted. "
                    "Raise days."
                )

    def _values_at(self, point: Array) -> dict[str, float]:
        return dict(zip(self.bounds, map(Drawn, point), strict=True)) | self._records

    def at(self, point: Array) -> Scenario:
        return self.scenario.with_values(self._values_at(point))

    @contextmanager
    def on_workers(self, resources: Resources) -> Iterator[None]:
        """`outcomes` works within the block."""
        job = _AtPoints(without_data(self.scenario), self.replicates > 1)
        expected = _POINTS_A_KEY * len(self.bounds) * (self.replicates if self.is_stochastic else 1)
        with running(job, expected, resources) as self._run_points:
            yield

    def outcomes(self, points: Array, replicates: range | None = None) -> list[list[Result]]:
        """Each point's runs that succeeded, by default on the seeds of the search."""
        replicates = replicates or range(self.replicates if self.is_stochastic else 1)
        outcomes = self._run_points([(self._values_at(p), k) for p in points for k in replicates])
        count = len(replicates)
        groups = [outcomes[first : first + count] for first in range(0, len(outcomes), count)]
        return [[each for each in group if isinstance(each, Result)] for group in groups]

    def is_whole(self, results: list[Result]) -> bool:
        return len(results) == (self.replicates if self.is_stochastic else 1)

    def measured(self, results: list[Result]) -> Runs:
        found = [flattened(result.summary) if self.targets else {} for result in results]
        figures = np.array([[each.get(name) for name in self.targets] for each in found], float)
        seen = self.observations
        return Runs(figures, np.array([seen.modelled(each) if seen else [] for each in results]))

    def best_reporting(self, runs: Runs) -> float:
        """The factor that brings the model nearest to the data, even if it is over 1."""
        modelled = runs.mean_modelled
        return float((modelled * self.observed).sum() / ((modelled**2).sum() or 1))

    def reporting(self, runs: Runs) -> float:
        if self.settings.reporting != "fit":
            return float(self.settings.reporting)
        return float(np.clip(self.best_reporting(runs), 0, 1))

    def quality(self, runs: Runs, reporting: float) -> dict[str, float]:
        """The loss adds squared errors, each relative to the size of what it should match."""
        targets, observed = np.array(list(self.targets.values()), float), self.observed
        loss = (((runs.mean_figures - targets) / np.where(targets, targets, 1)) ** 2).sum()
        if not len(observed):
            return {"loss": float(loss)}
        error = float(((reporting * runs.mean_modelled - observed) ** 2).mean())
        return {
            "loss": float(loss + error / (observed**2).mean()),
            "rmse": error**0.5,
            "r_squared": 1 - error / (float(observed.var()) or np.nan),
        }

    def loss(self, results: list[Result]) -> float:
        if not self.is_whole(results):
            return FAILED
        runs = self.measured(results)
        loss = self.quality(runs, self.reporting(runs))["loss"]
        return loss if loss < FAILED else FAILED

    def losses(self, columns: Array) -> Array:
        points = columns.reshape(len(self.bounds), -1).T
        losses = np.array([self.loss(results) for results in self.outcomes(points)])
        self.tried += np.column_stack([points, losses]).tolist()
        return losses

    def changes_nothing(self, key: str, best: Array, runs: Runs) -> bool:
        """Whether both of the key's bounds give what the best point gives."""
        for end in self.bounds[key]:
            point = np.where([each == key for each in self.bounds], end, best)
            if not self.is_whole(results := self.outcomes(point[None])[0]):
                return False
            moved = self.measured(results)
            pairs = (moved.figures, runs.figures), (moved.modelled, runs.modelled)
            for one, other in pairs:
                size = np.nanmax(abs(other), initial=0)
                if not np.allclose(one, other, rtol=0, atol=1e-7 * size, equal_nan=True):
                    return False
        return True


def search(problem: Problem, progress: Progress) -> Array:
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
