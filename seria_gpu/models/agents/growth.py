"""How fast an outbreak grows at first, worked out without running it.

Households soon run out of susceptibles, so the unit that reproduces is a household's outbreak
(Fraser 2007), typed by the age of its first case. The growth rate is that at which the matrix of
those units, with each infection discounted by its delay, has a dominant eigenvalue of 1.
"""

from collections.abc import Callable

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents import offspring
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.reproduction import Surroundings, on_day_0, scale_of, without_policy

_FASTEST = 8.0  # a day, either way
_MOST_GENERATIONS = 500
_HALVINGS = 26  # of the interval that holds the rate


def _latency(weights: Array, hours: range) -> Array:
    """Of those infected at these hours. One that would end that day ends at midnight."""
    lengths = np.arange(len(weights))
    longest = max(len(weights), C.HOURS + 1)
    return np.mean(
        [np.bincount(np.maximum(lengths, C.HOURS - h), weights, longest) for h in hours], axis=0
    )


class _NextGeneration:
    """Whom a case infects and when, if none of its cohabitants has been infected."""

    def __init__(self, inputs: Inputs, around: Surroundings, scale: float) -> None:
        course, hour = inputs.course, inputs.settings.contacts.household_hour
        lasting = np.cumsum(course.infectious_period[::-1])[::-1] - course.infectious_period
        kinds = list(offspring.kinds(inputs, around, scale))
        self._met = around.social, around.at_home
        self._shares = np.array([share for share, _, _ in kinds])
        self._targets = np.array([share for _, share in around.open_to]).reshape(-1, C.AGES)
        self._latencies = [
            _latency(course.latency, hours) for hours in (range(C.HOURS), range(hour, hour + 1))
        ]
        # [social or at home, kind of case, kind of target, hour of the infectious period]
        self._hourly = np.zeros((2, len(kinds), len(self._targets), len(lasting)))
        for kind, (_, weights, chances) in enumerate(kinds):
            for target, (taking, _) in enumerate(around.open_to):
                both = chances * (taking / C.HOURS), offspring.first_at_home(chances * taking)
                self._hourly[:, kind, target] = [_times(weights, each) * lasting for each in both]

    def matrices(self, rate: float = 0.0) -> list[Array]:
        """Social and at home, by [age, other's age]. Discounted until the other is infectious."""

        def discounted(hourly: Array) -> Array:
            return (hourly * np.exp(-rate / C.HOURS * np.arange(hourly.shape[-1]))).sum(axis=-1)

        return [
            met * _times(self._shares.T @ discounted(hourly), self._targets) * discounted(latency)
            for met, hourly, latency in zip(self._met, self._hourly, self._latencies, strict=True)
        ]


def _times(vector: Array, matrix: Array) -> Array:
    """Without BLAS, whose threads take far longer than so small a product if the cores are busy."""
    return np.einsum("...a,ab->...b", vector, matrix)


def _dominant(following: Callable[[Array], Array]) -> float:
    """The eigenvalue of a map from one generation's cases by age to the next's."""
    cases, value = np.full(C.AGES, 1 / C.AGES), 0.0
    for _ in range(_MOST_GENERATIONS):
        after = following(cases)
        if not 0 < (value := float(after.sum())) < np.inf:
            break
        change = after / value - cases
        if np.abs(change).sum() < 1e-7:
            break
        cases += 0.8 * change  # damped, so that ages which infect each other in turn also settle
    return value


def dominant_r(inputs: Inputs) -> float:
    """As `expected_r`, but of a case with the ages that cases come to have."""
    cases = _NextGeneration(inputs, without_policy(inputs), inputs.transmission_scale)
    matrix = np.add(*cases.matrices())
    return _dominant(lambda ages: _times(ages, matrix))


def generation_days(inputs: Inputs) -> float | None:
    """The mean time from infection to infecting, over the infections that `expected_r` counts."""
    cases = _NextGeneration(inputs, without_policy(inputs), inputs.transmission_scale)
    step = 1e-6  # the mean delay is the slope of the discounted sum's logarithm
    plain, discounted = (inputs.ages @ np.add(*cases.matrices(r)).sum(axis=1) for r in (0, step))
    return float(np.log(plain / discounted) / step) if plain else None


def daily_rate(inputs: Inputs, variant: int = 0) -> float | None:
    """Under day 0's conditions, in the region with most first cases.

    None if no infection passes from one household to another.
    """
    region = max(inputs.regions, key=lambda each: (each.initial_cases, each.size))
    at = [each.name for each in inputs.regions].index(region.name)
    around, scale = on_day_0(inputs, at, variant), scale_of(inputs, variant)
    cases = _NextGeneration(inputs, around, scale)
    social, at_home = cases.matrices()
    if not social.any():
        return None
    sizes = offspring.household_generations(inputs, around, scale)
    infected_at_home = np.maximum(at_home.sum(axis=1), 1e-300)

    def outgrows(rate: float) -> bool:
        social, at_home = cases.matrices(rate)

        def next_households(first: Array) -> Array:
            everybody, generation = first, _times(first, at_home)
            for size in sizes:
                everybody = everybody + generation * (size / sizes[0])
                generation = _times(generation / infected_at_home, at_home)
            return _times(everybody, social)

        return not _dominant(next_households) <= 1  # NaN is from overflow

    low, high = -_FASTEST, _FASTEST
    with np.errstate(over="ignore", invalid="ignore"):  # at rates far below the answer
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if outgrows(middle) else (low, middle)
    return (low + high) / 2
