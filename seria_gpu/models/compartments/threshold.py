"""R0 and the growth rate, by the next-generation matrix (van den Driessche and Watmough 2002)."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.compartments.flows import Flows
from seria_gpu.models.compartments.network import Members, Network


def _returned(flows: Flows, state: Array, compartments: Iterable[int]) -> Array:
    """The state with these people back among the susceptibles, in proportion to their numbers."""
    moved = state.copy()
    for compartment in compartments:
        if state[compartment].any():
            if homes := flows.homes.get(compartment):
                weights = state[homes] + 1e-300
                moved[homes] += state[compartment] * (weights / weights.sum(axis=0))
            moved[compartment] = 0
    return moved


def everybody_susceptible(flows: Flows, rates: Array, state: Array) -> Array:
    network = flows.network
    state = _returned(flows, state, sorted(flows.homes.keys() | flows.infected))
    if flows.less_protected:
        risk = np.zeros_like(state)
        for term, rate in zip(network.terms, rates, strict=True):
            if network.tally in term.changes:
                risk[network.drawn_from(term.changes)] += rate
        for compartment, others in flows.less_protected.items():
            choices = np.array([compartment, *others])
            people, state[compartment] = state[compartment].copy(), 0
            state[choices[risk[choices].argmax(axis=0)], np.arange(len(people))] += people
    return state


def _jacobians(network: Network, rates: Array, state: Array) -> tuple[Array, Array]:
    """Of new infections, and of all other changes, among the infected: [set, to, from].

    Divisors are held still, as the size of a population is.
    """
    place = {compartment: at for at, compartment in enumerate(network.infected)}
    jacobians = np.zeros((2, state.shape[1], len(place), len(place)))
    sums: dict[Members, tuple[Array, list[int]]] = {}

    def summed(members: Members) -> tuple[Array, list[int]]:
        if members not in sums:
            sums[members] = (
                state[list(members)].sum(axis=0),
                [place[c] for c in members if c in place],
            )
        return sums[members]

    for term, rate in zip(network.terms, rates, strict=True):
        factors = [summed(members) for members in term.flow.factors]
        if term.flow.divisor:
            total = summed(term.flow.divisor)[0]
            rate = rate / np.where(total, total, np.inf)
        jacobian = jacobians[int(network.tally not in term.changes)]
        for at, (_, sources) in enumerate(factors):
            if sources:
                others = [total for total, _ in factors[:at] + factors[at + 1 :]]
                slope = math.prod(others, start=rate)
                for target in [c for c in term.changes if c in place]:
                    row = jacobian[:, place[target]].T
                    np.add.at(row, sources, term.changes[target] * slope)
    return jacobians[0], jacobians[1]


def _reproduction(new: Array, other: Array) -> float:
    with suppress(np.linalg.LinAlgError):
        durations = np.linalg.inv(-other)
        # Otherwise infection never ends, and R is infinite.
        if np.linalg.norm(other, 1) * np.linalg.norm(durations, 1) < 1e14:
            entered = new.any(axis=1)  # the other rows add only zeros to the spectrum
            return np.abs(np.linalg.eigvals(new[entered] @ durations[:, entered])).max(initial=0)
    return math.nan


def _growth(new: Array, other: Array) -> float:
    with suppress(np.linalg.LinAlgError):
        return np.linalg.eigvals(new + other).real.max()
    return math.nan


def growth_rates(network: Network, rates: Array, state: Array) -> Array:
    return np.array(list(map(_growth, *_jacobians(network, rates, state))))


def thresholds(
    flows: Flows, rates: Array, untransferred: Array, start: Array, endemic: bool
) -> dict[str, Array]:
    """For each set, or NaN where not defined. `endemic` says that the first cases are not seeds."""
    network = flows.network
    r0, r_start, growth = np.full((3, start.shape[1]), np.nan)
    if network.susceptible() and not flows.missing_stages:
        with np.errstate(all="ignore"):
            naive = everybody_susceptible(flows, rates, untransferred)
            start = start if endemic else _returned(flows, start, network.infected)
            at_start = list(zip(*_jacobians(network, rates, start), strict=True))
            r0 = r_start = np.array([_reproduction(*each) for each in at_start])
            growth = np.array([_growth(*each) for each in at_start])
            if not np.array_equal(naive, start):
                r0 = np.array(list(map(_reproduction, *_jacobians(network, rates, naive))))
    herd = 1 - 1 / np.where(r0 > 1, r0, np.nan)
    return {"r0": r0, "r_start": r_start, "growth_rate": growth, "herd_immunity_threshold": herd}
