"""How many people one case infects, beyond the mean: their spread, and chains in a household."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs import Inputs, transmissibility
from seria_gpu.models.agents.reproduction import Surroundings, without_policy

_LEVELS = 101  # of the chance of infecting a cohabitant
_NEGLIGIBLE = 1e-7  # cases in a generation


def kinds(
    inputs: Inputs, around: Surroundings, scale: float
) -> Iterator[tuple[Array, Array, Array]]:
    """For each kind of case: its share by age, and then its `hourly_chances`."""
    settings, course = inputs.settings, inputs.course
    for day, strength, share in transmissibility.kinds_of_case(settings, course, around.detected):
        leak = settings.isolation.leak
        yield share, *transmissibility.hourly_chances(course, scale * strength, day, leak)


def first_at_home(chances: Array) -> Array:
    """[group, hour]: the chance of infecting a cohabitant then. They meet every 24 hours."""
    hours = chances.shape[1]
    days = np.pad(chances, [(0, 0), (C.HOURS, -hours % C.HOURS)]).reshape(len(chances), -1, C.HOURS)
    escaped = np.cumprod(1 - days, axis=1).reshape(len(chances), -1)[:, :hours]
    return chances * escaped / C.HOURS


def _by_length(hourly: Array) -> Array:
    """The sum over an infectious period of each length."""
    return np.cumsum(hourly, axis=1) - hourly


def _cohabitants(inputs: Inputs) -> Array:
    """The share of people who live with 0, 1, 2, ... others."""
    people = inputs.household_sizes * np.arange(1, len(inputs.household_sizes) + 1)
    return people / people.sum()


def _left(most: int, chances: Array, weights: Array) -> Array:
    """[before, after]: the people left, if all are taken with the same one of these chances."""
    table, row = np.zeros((most, most)), np.eye(1, most).repeat(len(chances), axis=0)
    for before in range(most):
        table[before] = weights @ row
        row = row * chances[:, None] + np.roll(row, 1, axis=1) * (1 - chances[:, None])
    return table


def household_generations(inputs: Inputs, around: Surroundings, scale: float) -> list[float]:
    """Mean cases in each generation after a household's first case: a Reed-Frost chain.

    Cases differ in their chance of infecting, and all who are open to it are taken to be alike.
    """
    open_to = [(taking, around.ages @ share) for taking, share in around.open_to if taking]
    if not (share_open := sum(share for _, share in open_to)):
        return []
    taking = sum(taking * share for taking, share in open_to) / share_open
    levels = np.zeros(_LEVELS)
    for share, weights, chances in kinds(inputs, around, scale):
        level = np.minimum(_by_length(first_at_home(chances * taking)), 1).ravel() * (_LEVELS - 1)
        mass = np.outer(weights, inputs.course.infectious_period).ravel() * (around.ages @ share)
        levels += np.bincount(np.floor(level).astype(int), mass * (1 - level % 1), _LEVELS)
        levels += np.bincount(np.ceil(level).astype(int), mass * (level % 1), _LEVELS)
    others = _cohabitants(inputs)
    counts = np.arange(most := len(others))
    after_one = _left(most, np.linspace(0, 1, _LEVELS), levels)
    after = np.array([np.linalg.matrix_power(after_one, cases) for cases in counts])
    state = np.zeros((most, most))  # [cases, susceptibles]
    state[1:2] = others @ _left(most, np.array([1 - share_open]), np.ones(1))
    before, left = np.tril_indices(most)
    sizes: list[float] = []
    while True:
        moves, state = np.einsum("cb,cbl->bl", state, after), np.zeros_like(state)
        state[before - left, left] = moves[before, left]
        if (size := float(counts @ state.sum(axis=1))) < _NEGLIGIBLE:
            return sizes
        sizes.append(size)


def dispersion(inputs: Inputs) -> float | None:
    """The k of a negative binomial with the mean and variance of a random case's infections.

    None if they vary no more than Poisson's.
    """
    around, course, others = without_policy(inputs), inputs.course, _cohabitants(inputs)
    contacts, taking = around.social @ course.susceptibility, around.ages @ course.susceptibility
    counts = np.arange(len(others))
    cohabitants, their_pairs = others @ counts, others @ (counts * (counts - 1))
    mean = pairs = 0.0  # of X, and of X (X - 1)
    for share, weights, chances in kinds(inputs, around, inputs.transmission_scale):
        social, home = _by_length(chances) / C.HOURS, _by_length(first_at_home(chances * taking))
        cases, met, met_squared = (around.ages * share @ contacts**power for power in range(3))
        mean += weights @ (met * social + cases * cohabitants * home) @ course.infectious_period
        both = met_squared * social**2 + 2 * met * social * cohabitants * home
        pairs += weights @ (both + cases * their_pairs * home**2) @ course.infectious_period
    return float(mean**2 / (pairs - mean**2)) if pairs > mean**2 else None
