"""The forecast hubs' score, and their flat baseline."""

from typing import Any

import numpy as np

from seria_gpu.backends import Array

LEVELS = np.round([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99], 3)
_BASELINE_DRAWS = 4000


def weighted_interval_scores(quantiles: Array, observed: Array) -> Array:
    """For each observation. Twice the mean pinball loss is that score (Bracher et al. 2021)."""
    errors = observed - quantiles
    return 2 * (errors * (LEVELS[:, None] - (errors < 0))).mean(axis=0)


def flat_baseline(rng: np.random.Generator, history: Array, steps_ahead: Array) -> Array:
    """Quantiles of the last value plus past changes, up or down alike (Cramer et al. 2022)."""
    changes = np.diff(history) if len(history) > 1 else np.zeros(1)
    walks = rng.choice(changes, (_BASELINE_DRAWS // 2, int(steps_ahead.max())))
    walks = (walks * rng.choice([-1, 1], walks.shape)).cumsum(axis=1)[:, steps_ahead - 1]
    return np.quantile(history[-1] + np.vstack([walks, -walks]), LEVELS, axis=0).clip(0)


def scored(quantiles: Array, baseline: Array, observed: Array) -> dict[str, Any]:
    def covered(share: float) -> float:
        low, high = (quantiles[np.isclose(LEVELS, (1 + sign * share) / 2)][0] for sign in (-1, 1))
        return float(((low <= observed) & (observed <= high)).mean())

    own, flat = (float(weighted_interval_scores(q, observed).mean()) for q in (quantiles, baseline))
    return {
        "observations": len(observed),
        "wis": own,
        "baseline_wis": flat,
        "relative_wis": own / flat if flat else None,
        "coverage_50": covered(0.5),
        "coverage_95": covered(0.95),
    }
