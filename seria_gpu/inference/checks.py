"""What a posterior says of each unknown, and whether its model could have produced the data."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.inference import noise
from seria_gpu.inference.effective import effective_draws, families_worth
from seria_gpu.inference.problem import Problem, Unknown
from seria_gpu.inference.sampler import State
from seria_gpu.scenario.distributions import Distribution

INTERVAL = (0.025, 0.5, 0.975)
POOR_DEPARTURE, FAILED_DEPARTURE = 0.2, 0.5
FEW_DRAWS, FEW_SEEDS = 30, 10
_SURPRISING = 0.005
_UNINFORMED = 0.8  # of the prior's spread
_EDGE, _PRESSED = 0.03, 0.4  # so much of the posterior, in so little of the prior
_TOGETHER = 0.95
_MUCH_SCATTER = 1.0


@dataclass(frozen=True)
class Predicted:
    """For one series, by draw and observation, in the data's units."""

    means: Array  # without the drift, so that it cannot hide a misfit
    counts: Array  # what could have been observed, likewise
    figures: dict[str, Any]


def spread_of(unknown: Unknown, values: Array) -> dict[str, Any]:
    def shown(number: float) -> Any:
        return str(dt.date.fromordinal(round(number))) if unknown.prior.of_dates else float(number)

    # By these positions a further draw falls inside 95 times in 100, however few there are.
    low, median, high = map(shown, np.quantile(values, INTERVAL, method="weibull"))
    ends = [shown(unknown.prior.quantile(share)) for share in INTERVAL[::2]]
    return {"median": median, "low": low, "high": high, "prior_low": ends[0], "prior_high": ends[1]}


def _discrepancies(counts: Array, means: Array, overdispersion: Array) -> Array:
    """The size of the residuals, and their tendency to run on one side."""
    residuals = (counts - means) / np.sqrt(noise.variances(means, overdispersion))
    size = (residuals**2).sum(axis=1)
    return np.array([size, (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / (size + 1e-300)])


def predicted(problem: Problem, numbers: Array, at: int, modelled: Array) -> Predicted:
    stream, rng = (
        problem.streams[at],
        np.random.default_rng([problem.scenario.settings.seed, at, 1]),
    )
    counts, means, overdispersion, size = problem.noise_of(numbers, at, modelled)
    likeliest, path = stream.drift.paths(rng, counts, means, overdispersion, size)
    drifted = means * np.exp(path)
    again = noise.draw_counts(rng, drifted, overdispersion)
    seen, repeated = (_discrepancies(each, drifted, overdispersion) for each in (counts, again))
    plain = noise.draw_counts(rng, means, overdispersion)
    low, high = np.quantile(plain, INTERVAL[::2], axis=0)
    # Of the medians, since each draw's own drift also trades off against its reporting share.
    model, trend = (np.median(each, axis=0) for each in (means, means * np.exp(likeliest)))
    error = float(((model - counts) ** 2).mean())
    figures = {
        "r_squared": 1 - error / float(counts.var()) if counts.var() else None,
        "departure": float(abs(trend - model).sum() / counts.sum()),
        "within_band": float(((low <= counts) & (counts <= high)).mean()),
        "p_scatter": float((repeated[0] >= seen[0]).mean()),
        "p_runs": float((repeated[1] >= seen[1]).mean()),
    }
    return Predicted(means / stream.scale, plain / stream.scale, figures)


def misfits(name: str, figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """A verdict and a sentence for each way in which a series is not explained."""
    fix = "Widen the priors, or fit a change in contacts, a reporting share or a delay."
    departure, r_squared = figures["departure"], figures["r_squared"]
    scatter = figures["overdispersion"]["median"]
    gap = f"it departs from the data's trend by {departure:.0%}"
    # Two standard deviations of a drift are four times its weekly size.
    if departure > max(POOR_DEPARTURE, 4 * figures["least_drift"]):
        yield (
            "failed" if departure > FAILED_DEPARTURE else "poor",
            f"the model could not have produced {name}: {gap}, which only the drift makes up. "
            + fix,
        )
    elif r_squared is not None and r_squared < -0.25:
        yield "failed", f"the model is further from {name} than a flat line is. {fix}"
    elif departure > POOR_DEPARTURE:
        yield (
            "poor",
            f"too few agents lie behind {name} to tell whether the model fits: {gap}, which chance "
            "among so few could explain. Fit more data. With population.represents, add agents.",
        )
    elif scatter > _MUCH_SCATTER:
        yield "poor", f"{name} scatters about the model by {scatter:.0%} of its size. {fix}"
    if figures["p_scatter"] < _SURPRISING:
        yield (
            "poor",
            f"{name} scatters more than its overdispersion allows, so the intervals are too "
            "narrow. Let overdispersion be fitted.",
        )
    if figures["p_runs"] < _SURPRISING and figures["drift"]["high"] == 0:
        yield (
            "poor",
            f"{name} stays above or below the model for longer than chance would, so the intervals "
            f"are too narrow. Let drift be fitted. {fix}",
        )


class Posterior:
    """Of the unknowns other than the noise."""

    def __init__(self, problem: Problem, state: State) -> None:
        from scipy.special import ndtr

        self._problem, self._state, self._shares = problem, state, ndtr(state.normals)
        self._own = {u.key: at for at, u in enumerate(problem.unknowns) if not u.is_of_noise}
        effective = effective_draws(
            state.normals, state.parents, state.seeds, problem.is_stochastic
        )
        self.figures = {
            key: spread_of(problem.unknowns[at], state.numbers[:, at])
            | {"effective_draws": round(effective[at]), "informed": self._is_informed(at)}
            for key, at in self._own.items()
        }
        self.effective = min(each["effective_draws"] for each in self.figures.values())
        self.seeds = round(families_worth(state.seeds)) if problem.is_stochastic else None

    def _is_informed(self, at: int) -> bool:
        shares = self._shares[:, at]
        return bool(shares.std() < _UNINFORMED / 12**0.5 or abs(shares.mean() - 0.5) > 0.2)

    def only_together(self) -> list[list[str]]:
        """Pairs whose ranks move as one: the data fix a combination of them, and not each."""
        ranks = self._shares.argsort(axis=0).argsort(axis=0)
        alike = abs(np.atleast_2d(np.corrcoef(ranks.T)))
        pairs = combinations(self._own.items(), 2)
        return [[one, other] for (one, i), (other, j) in pairs if alike[i, j] > _TOGETHER]

    def _pressed(self) -> Iterator[str]:
        for key, at in self._own.items():
            unknown, shares = self._problem.unknowns[at], self._shares[:, at]
            assert isinstance(unknown.prior, Distribution)
            # Data may well be complete, and on time.
            natural = {"reporting": unknown.prior.high == 1, "delay": unknown.prior.low == 0}
            allowed = natural.get(unknown.quantity) and {"reporting": "upper", "delay": "lower"}
            for end, near in (("lower", shares < _EDGE), ("upper", shares > 1 - _EDGE)):
                if near.mean() > _PRESSED and not (allowed and allowed[unknown.quantity] == end):
                    yield (
                        f"{key} presses against the {end} end of its prior, so that end sets its "
                        "interval. Widen the prior, or ask what else is wrong."
                    )

    def problems(self) -> Iterator[str]:
        yield from self._pressed()
        if self.effective < FEW_DRAWS:
            yield (
                f"the draws are worth only {self.effective} independent ones, so the intervals "
                "are rough, and may be too narrow. Raise calibrate.draws, or fit fewer keys."
            )
        elif self.seeds is not None and self.seeds < FEW_SEEDS:
            yield (
                f"the draws rest on only {self.seeds} seeds, so the intervals hold too little of "
                "the model's own randomness. Raise calibrate.draws, or population.size."
            )
