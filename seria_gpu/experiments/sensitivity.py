"""Sobol indices of the keys that are distributions, by the design of Saltelli et al. (2010)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import InputError, listed, suggest, warn
from seria_gpu.experiments.runs import Runs
from seria_gpu.experiments.single import trial_summary
from seria_gpu.experiments.statistics import spread
from seria_gpu.experiments.study import Study, member
from seria_gpu.results import Variable
from seria_gpu.results.tabulate import all_headlines
from seria_gpu.scenario import Scenario

CHANCE = "chance"  # the agents' own randomness, as one more input
_RESAMPLES = 200
_ROUGH = 0.3  # width of an interval
_ORDERS = {"first": "first_order", "total": "total_order"}


@lru_cache(1)
def _shares(seed: int, keys: int, samples: int) -> Array:
    """[matrix A or B, sample, key]"""
    from scipy.stats import qmc

    points = qmc.Sobol(2 * keys, rng=seed).random(samples)
    return points.reshape(samples, 2, keys).swapaxes(0, 1)


@dataclass
class SobolStudy(Study):
    """Its runs are A, B, and then A with each input in turn taken from B."""

    samples: int = 0
    figures: tuple[str, ...] = ()

    @property
    def inputs(self) -> list[str]:
        return [*self.base.uncertain, *[CHANCE] * (self.base.model == "agents")]

    def members(self, runs: Sequence[int]) -> Iterator[tuple[Scenario, dict[str, float]]]:
        seed, uncertain = self.base.settings.seed, self.base.uncertain
        shares = _shares(seed, len(uncertain), self.samples)
        for run in runs:
            block, row = divmod(run, self.samples)
            of_b = [int(block in (1, 2 + at)) for at in range(len(uncertain) + 1)]
            numbers = {
                key: each.quantile(float(shares[of_b[at], row, at]))
                for at, (key, each) in enumerate(uncertain.items())
            }
            yield member(self.base, numbers, seed + row + of_b[-1] * self.samples)


def sobol_study(scenario: Scenario, samples: int | None, figures: Sequence[str]) -> SobolStudy:
    if not scenario.uncertain:
        raise scenario.error(
            "no key is a distribution. Write some as "
            '{ distribution = "uniform", low = 1, high = 2 }.'
        )
    if scenario.draws:
        raise scenario.error(
            "Sobol indices need independent inputs, which a posterior's draws are not. Give the "
            "keys distributions of their own."
        )
    samples = samples if samples is not None else 256 if scenario.model == "agents" else 2048
    if not isinstance(samples, int) or samples < 8 or samples & (samples - 1):
        raise InputError(f"samples must be a power of 2 from 8, such as 256, not {samples}.")
    if scenario.settings.replicates or scenario.settings.sweep:
        warn("replicates and [sweep] play no part in a sensitivity analysis.")
    known = trial_summary(scenario) if figures else {}
    for name in figures:
        if name not in known:
            raise scenario.error(f"there is no figure {name!r}. {suggest(name, known)}")
    blocks = 2 + len(scenario.uncertain) + (scenario.model == "agents")
    return SobolStudy("sensitivity", [scenario], {}, blocks * samples, samples, tuple(figures))


def _indices(values: Array, inputs: list[str]) -> dict[str, dict[str, float]]:
    """`values` is [block, sample]. Resampled rows go to SciPy as so many more outputs."""
    from scipy.stats import sobol_indices

    samples = values.shape[1]
    rows = np.random.default_rng(0).integers(samples, size=(1 + _RESAMPLES, samples))
    rows[0] = np.arange(samples)
    found = []
    for some in np.array_split(rows, 1 + values.size * len(rows) // 10_000_000):
        blocks = values[:, some]
        one = sobol_indices(
            func={"f_A": blocks[0], "f_B": blocks[1], "f_AB": blocks[2:]}, n=samples
        )
        found.append([getattr(one, name).reshape(len(some), -1) for name in _ORDERS.values()])
    indices: dict[str, dict[str, float]] = {key: {} for key in inputs}
    for order, estimates in zip(_ORDERS, np.concatenate(found, axis=1), strict=True):
        for key, own in zip(inputs, estimates.T, strict=True):
            low, high = np.quantile(own[1:], [0.025, 0.975]).tolist()
            indices[key] |= {order: float(own[0]), f"{order}_low": low, f"{order}_high": high}
    return indices


def sobol_summary(study: SobolStudy, runs: Runs) -> dict[str, Any]:
    outcomes, indices, spreads = runs.outcomes(), {}, {}
    for name in study.figures or all_headlines(runs.model, list(outcomes)):
        values = outcomes[name].reshape(-1, study.samples)
        if missing := int(np.isnan(values).sum()):
            if study.figures or missing < values.size:
                warn(f"{name} has no indices: it is undefined in {missing:,} runs.")
        elif np.ptp(values) > 1e-9 * abs(values).max():
            indices[name], spreads[name] = (
                _indices(values, study.inputs),
                spread(values[:2].ravel()),
            )
        elif study.figures:
            warn(f"{name} has no indices: it is the same in every run.")
    widths = {
        k: max(v["total_high"] - v["total_low"] for v in by.values()) for k, by in indices.items()
    }
    if rough := [name for name, width in widths.items() if width > _ROUGH]:
        warn(f"the indices of {listed(rough)} are rough. Raise the samples.")
    cut_off = {name: int(runs.cut_off[name].sum()) for name in indices if name in runs.cut_off}
    return {"samples": study.samples, "indices": indices, "statistics": spreads, "cut_off": cut_off}


def indices_table(summary: dict[str, Any]) -> dict[str, Variable]:
    figures = summary["indices"]
    inputs = list(next(iter(figures.values())))
    table = {"figure": Variable(("figure",), np.array(list(figures)))}
    table["input"] = Variable(("input",), np.array(inputs))
    for column in next(iter(figures.values()))[inputs[0]]:
        values = [[own[key][column] for key in inputs] for own in figures.values()]
        table[column] = Variable(("figure", "input"), np.array(values))
    return table
