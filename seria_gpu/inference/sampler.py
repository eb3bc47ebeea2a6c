"""Sequential Monte Carlo with a tempered likelihood (Del Moral, Doucet and Jasra 2006).

A particle is a set of values with a seed, and so one trajectory. Its moves are Metropolis-Hastings
steps in both, which makes them pseudo-marginal (Andrieu and Roberts 2009): the model's randomness
is integrated over, not fitted. Each sweep's randomness follows from its number alone.
"""

import io
import math
from dataclasses import dataclass, fields

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import SeriaError
from seria_gpu.experiments.points import RunPoints
from seria_gpu.inference.effective import effective_draws
from seria_gpu.inference.measuring import Measuring
from seria_gpu.inference.problem import Problem

_KEPT_AT_EACH_STAGE = 0.5  # effective share of the particles
_MIXED = 0.4  # correlation with where a stage's moves began
_MOST_STAGES = 200
_TAILS = 5  # degrees of freedom of the proposals
_STEP_SIZES = np.array([1, 0.5, 0.2, 0.07])  # 1 forgets the present values altogether
_CHEAP_MOVES = 4
_ENOUGH = 35  # effective draws, for a small sample
_FINAL_STAGES = 3  # the last stage may take as long as so many others


@dataclass
class State:
    """All that a sweep needs, by particle where it has rows."""

    normals: Array
    numbers: Array
    seeds: Array
    modelled: Array
    log_likelihoods: Array  # by stream
    before_moves: Array  # the normals as this stage began
    parents: Array  # [stage, particle]
    powers: Array  # of the likelihood, at each stage so far
    gains: Array  # of each kind of move: what it has achieved, and how often it was tried
    sweeps: int = 0
    stage_sweeps: int = 0
    runs: int = 0
    failed: int = 0
    first_failure: str = ""
    finished: bool = False

    @property
    def power(self) -> float:
        return float(self.powers[-1])

    def as_bytes(self) -> bytes:
        np.savez_compressed(file := io.BytesIO(), **vars(self))
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "State":
        with np.load(io.BytesIO(data)) as stored:
            found = [stored[field.name] for field in fields(cls)]
        return cls(*(each if each.ndim else each.item() for each in found))


def _weights(log_likelihood: Array, step: float) -> Array:
    weights = np.exp(step * (log_likelihood - log_likelihood.max()))
    return weights / weights.sum()


def next_power(log_likelihood: Array, power: float) -> float:
    """The highest that leaves enough of the particles effective."""
    wanted = _KEPT_AT_EACH_STAGE * np.isfinite(log_likelihood).sum()
    low, high = math.log(1e-18), math.log(1 - power)
    if 1 / (_weights(log_likelihood, 1 - power) ** 2).sum() >= wanted:
        return 1.0
    for _ in range(40):
        middle = (low + high) / 2
        is_enough = 1 / (_weights(log_likelihood, math.exp(middle)) ** 2).sum() >= wanted
        low, high = (middle, high) if is_enough else (low, middle)
    return power + math.exp(low)


def _proposed(rng: np.random.Generator, now: Array, steps: Array) -> tuple[Array, Array]:
    """Crank-Nicolson steps about a Student's t like the particles (Grumitt et al. 2024).

    Also the logarithm of the ratio of priors and proposals.
    """
    centre, size = now.mean(axis=0), now.shape[1]
    covariance = np.atleast_2d(np.cov(now.T))
    root = np.linalg.cholesky(covariance + np.diag(1e-3 * np.diag(covariance) + 1e-14))
    white = np.linalg.solve(root, (now - centre).T).T
    distance = (white**2).sum(axis=1)
    spread = np.sqrt((_TAILS + distance) / rng.chisquare(_TAILS + size, len(now)))
    moved = np.sqrt(1 - steps**2)[:, None] * white
    moved += (steps * spread)[:, None] * rng.standard_normal(now.shape)
    new = centre + moved @ root.T
    tails = np.log((_TAILS + (moved**2).sum(axis=1)) / (_TAILS + distance)) * (_TAILS + size) / 2
    return new, tails + ((now**2).sum(axis=1) - (new**2).sum(axis=1)) / 2


class Sampler:
    def __init__(self, problem: Problem, measuring: Measuring, run_points: RunPoints) -> None:
        self.problem, self._measuring, self._run_points = problem, measuring, run_points
        self._seed = problem.scenario.settings.seed
        self._of_shape = [at for at, each in enumerate(problem.unknowns) if not each.is_of_noise]
        self.most_sweeps = most_sweeps(problem)

    def _rng(self, sweep: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, sweep])

    def _seeds(self, sweep: int) -> Array:
        """None is used twice. They start far from the scenario's, which may have made the data."""
        draws = self.problem.draws
        return (self._seed + 2**32 + sweep * draws + np.arange(draws)) % 2**62

    def _evaluate(self, state: State, normals: Array, seeds: Array) -> tuple[Array, Array, Array]:
        numbers = self.problem.numbers(normals)
        outcomes = self._run_points(self.problem.points(numbers, seeds))
        errors = [each for each in outcomes if isinstance(each, SeriaError)]
        state.runs, state.failed = state.runs + len(outcomes), state.failed + len(errors)
        state.first_failure = state.first_failure or next(map(str, errors), "")
        missing = np.full(sum(len(each.data.days) for each in self.problem.streams), np.nan)
        modelled = np.array(
            [missing if isinstance(each, SeriaError) else each for each in outcomes]
        )
        found = [
            self.problem.log_likelihood(numbers, at, parts[0])
            for at, parts in enumerate(self._measuring.split(modelled))
        ]
        return numbers, modelled, np.array(found).T

    def start(self) -> State:
        """From the prior, in a Latin hypercube."""
        from scipy.special import ndtri

        rng, count, size = self._rng(0), self.problem.draws, len(self.problem.unknowns)
        cells = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        normals, empty = ndtri((cells + rng.random(cells.shape)) / count), np.empty(0)
        kinds = len(_STEP_SIZES) * (1 + self.problem.is_stochastic)
        state = State(
            normals, empty, self._seeds(0), empty, empty, normals, np.empty((0, count), int),
            np.zeros(1), np.ones((2, kinds)), sweeps=1,
        )  # fmt: skip
        state.numbers, state.modelled, state.log_likelihoods = self._evaluate(
            state, normals, state.seeds
        )
        if np.isfinite(state.log_likelihoods.sum(axis=1)).sum() < 10:
            raise self.problem.scenario.error(
                f"nearly every run from the priors failed. Narrow them. {state.first_failure}"
            )
        return state

    def _begin_stage(self, rng: np.random.Generator, state: State) -> None:
        total = state.log_likelihoods.sum(axis=1)
        power = next_power(total, state.power)
        marks = (rng.random() + np.arange(len(total))) / len(total)
        chosen = np.searchsorted(_weights(total, power - state.power).cumsum(), marks * (1 - 1e-12))
        for name in ("normals", "numbers", "seeds", "modelled", "log_likelihoods"):
            setattr(state, name, getattr(state, name)[chosen])
        state.parents = np.vstack([state.parents, chosen])
        state.powers, state.before_moves = np.append(state.powers, power), state.normals.copy()

    def _move_with_runs(self, rng: np.random.Generator, state: State) -> None:
        """A small step on the same seed keeps most of a trajectory; a new seed starts afresh."""
        rates = state.gains[0] / state.gains[1]
        chances = 0.7 * rates / rates.sum() + 0.3 / len(rates)
        kinds = rng.choice(len(chances), len(state.seeds), p=chances)
        steps, afresh = _STEP_SIZES[kinds % len(_STEP_SIZES)], kinds >= len(_STEP_SIZES)
        normals, seeds = (
            state.normals.copy(),
            np.where(afresh, self._seeds(state.sweeps), state.seeds),
        )
        normals[:, self._of_shape], odds = _proposed(rng, normals[:, self._of_shape], steps)
        numbers, modelled, found = self._evaluate(state, normals, seeds)
        odds += state.power * (found - state.log_likelihoods).sum(axis=1)
        taken = np.log(rng.random(len(odds))) < odds
        for name, new in (
            ("normals", normals), ("numbers", numbers), ("seeds", seeds), ("modelled", modelled),
            ("log_likelihoods", found),
        ):  # fmt: skip
            getattr(state, name)[taken] = new[taken]
        achieved = np.bincount(kinds, taken * (steps**2 + afresh / 2), len(chances))
        state.gains = state.gains / 2 + [
            achieved + 0.01,
            np.bincount(kinds, minlength=len(chances)),
        ]

    def _move_without_runs(self, rng: np.random.Generator, state: State, stream: int) -> None:
        """Reporting and noise change only how a trajectory is seen. Each particle moves one."""
        unknowns, rows = self.problem.unknowns, np.arange(len(state.seeds))
        own = [at for at, u in enumerate(unknowns) if u.stream == stream and not u.needs_a_run]
        modelled = self._measuring.split(state.modelled)[stream][0]
        for _ in range(_CHEAP_MOVES if own else 0):
            columns, normals = rng.choice(own, len(rows)), state.normals.copy()
            steps = (normals.std(axis=0)[columns] * np.exp(rng.uniform(-1, 1.2, len(rows)))).clip(
                1e-6, 1
            )
            steps[rng.random(len(rows)) < 0.2] = 1
            normals[rows, columns] *= np.sqrt(1 - steps**2)  # this keeps the prior, so it cancels
            normals[rows, columns] += steps * rng.standard_normal(len(rows))
            numbers = state.numbers.copy()
            numbers[:, own] = self.problem.numbers(normals, own)[:, own]
            found = self.problem.log_likelihood(numbers, stream, modelled)
            odds = state.power * (found - state.log_likelihoods[:, stream])
            taken = np.log(rng.random(len(rows))) < odds
            state.normals[taken], state.numbers[taken] = normals[taken], numbers[taken]
            state.log_likelihoods[taken, stream] = found[taken]

    def _is_stage_done(self, state: State) -> bool:
        now, before = (each[:, self._of_shape] for each in (state.normals, state.before_moves))
        kept = 1 - ((now - before) ** 2).mean(axis=0) / np.maximum(2 * now.var(axis=0), 1e-300)
        if state.power < 1:
            return kept.mean() < _MIXED or state.stage_sweeps >= self.most_sweeps
        if state.stage_sweeps >= _FINAL_STAGES * self.most_sweeps:
            return True
        effective = effective_draws(now, state.parents, state.seeds, self.problem.is_stochastic)
        return kept.max() < _MIXED / 2 and effective.min() >= max(len(now) / 2, _ENOUGH)

    def sweep(self, state: State) -> None:
        """One run for each particle."""
        rng = self._rng(state.sweeps)
        if not state.stage_sweeps:
            self._begin_stage(rng, state)
        for stream in range(len(self.problem.streams)):
            self._move_without_runs(rng, state, stream)
        self._move_with_runs(rng, state)
        state.sweeps, state.stage_sweeps = state.sweeps + 1, state.stage_sweeps + 1
        if self._is_stage_done(state):
            state.finished = state.power == 1 or len(state.powers) > _MOST_STAGES
            state.stage_sweeps = 0

    def sweeps_left(self, state: State) -> int:
        """A guess: the power rises by about the same factor at each stage."""
        if state.finished:
            return 0
        powers, stages = state.powers[1:][-4:], 10.0
        if len(powers) > 1:
            stages = -math.log(powers[-1]) * (len(powers) - 1) / math.log(powers[-1] / powers[0])
        last = _FINAL_STAGES * self.most_sweeps - state.stage_sweeps * (state.power == 1)
        return max(round(min(stages, 40) * self.most_sweeps) + last, 1)


def most_sweeps(problem: Problem) -> int:
    """At each stage. Runs of equations are cheap, and their posteriors often thin and curved."""
    keys = sum(not each.is_of_noise for each in problem.unknowns)
    return 2 + keys if problem.is_stochastic else 6 + 3 * keys
