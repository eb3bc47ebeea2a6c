"""Keys that can change together and leave a deterministic fit as it is."""

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.experiments.fit_search import Problem, Runs

_STEP = 1e-3  # of each value
# Above the error of the differences, which is near 1e-5.
_FLAT = 2e-4
_TAKES_PART = 0.02


def _fitted(problem: Problem, runs: Runs, reporting: float) -> Array:
    """Everything that is fitted, weighted as in the loss."""
    targets = np.array(list(problem.targets.values()), float)
    modelled = reporting * runs.mean_modelled / (np.linalg.norm(problem.observed) or 1)
    return np.append(runs.mean_figures / np.where(targets, targets, 1), modelled)


def _slopes(problem: Problem, best: Array, reporting: float) -> dict[str, Array]:
    """By central differences, about a point far enough inside the bounds for them."""
    low, high = np.array(list(problem.bounds.values()), float).T
    steps = _STEP * np.clip(abs(best), 1e-3 * (high - low), high - low)
    centre, moves = np.clip(best, low + 2 * steps, high - 2 * steps), np.diag(steps)
    outcomes = problem.outcomes(np.vstack([centre, centre + moves, centre - moves]))
    if not all(map(problem.is_whole, outcomes)):
        return {}
    middle, *runs = map(problem.measured, outcomes)
    above, below = np.split(np.array([_fitted(problem, each, reporting) for each in runs]), 2)
    slopes = dict(zip(problem.bounds, above - below, strict=True))
    if problem.observations and problem.settings.reporting == "fit":
        slopes["calibrate.reporting"] = _fitted(problem, middle, 1) - _fitted(problem, middle, 0)
    return slopes


def confounded_keys(problem: Problem, best: Array, reporting: float, idle: list[str]) -> list[str]:
    """Those in the null space of the Jacobian, whose columns are scaled to length 1."""
    slopes = {
        key: slope / np.linalg.norm(slope)
        for key, slope in _slopes(problem, best, reporting).items()
        if key not in idle and np.linalg.norm(slope) > 1e-12  # a whole number has no slope
    }
    if len(slopes) < 2:
        return []
    jacobian = np.array(list(slopes.values()))
    squares, directions = np.linalg.eigh(jacobian @ jacobian.T)
    parts = np.linalg.norm(directions[:, squares < _FLAT**2], axis=1)
    return [key for key, part in zip(slopes, parts, strict=True) if part > _TAKES_PART]
