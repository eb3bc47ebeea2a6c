"""R0 and the growth rate, by the next-generation matrix (van den Driessche and Watmough 2002)."""

from contextlib import suppress

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.compartments.network import Network

_IMAGINARY_STEP = 1e-30


def disease_free(network: Network, state: Array) -> Array:
    """The state with the infected returned to the susceptibles who share most of their labels."""
    free, susceptible = state.copy(), network.susceptible()
    labels = [set(own) for _, own in network.names.compartments]
    for compartment in network.infected:
        shared = [len(labels[compartment] & labels[each]) for each in susceptible]
        homes = [each for each, n in zip(susceptible, shared, strict=True) if n == max(shared)]
        weights = state[homes] + 1e-300
        free[homes] += state[compartment] * (weights / weights.sum(axis=0))
        free[compartment] = 0
    return free


def _jacobians(network: Network, rates: Array, free: Array) -> tuple[Array, Array]:
    """Of new infections, and of all other changes, among the infected: [set, to, from]."""
    place = {compartment: at for at, compartment in enumerate(network.infected)}
    jacobians = np.zeros((2, free.shape[1], len(place), len(place)))
    for term, rate in zip(network.terms, rates, strict=True):
        factors, divisor = term.flow.factors, term.flow.divisor
        totals = [free[list(members)].sum(axis=0) for members in factors]
        for source in place.keys() & {c for members in (*factors, divisor) for c in members}:
            # A step along the imaginary axis gives the derivative with no cancellation.
            flow = rate + 0j
            for members, total in zip(factors, totals, strict=True):
                flow = flow * (total + 1j * _IMAGINARY_STEP * members.count(source))
            if divisor:
                total = free[list(divisor)].sum(axis=0)
                flow /= np.where(total, total, np.inf) + 1j * _IMAGINARY_STEP * divisor.count(
                    source
                )
            for target in place.keys() & term.changes.keys():
                slope = term.changes[target] * flow.imag / _IMAGINARY_STEP
                jacobians[
                    int(network.tally not in term.changes), :, place[target], place[source]
                ] += slope
    return jacobians[0], jacobians[1]


def invasion(network: Network, rates: Array, state: Array) -> tuple[Array, Array]:
    """R0 and the growth rate for each set, or NaN where they are not defined."""
    r0, growth = np.full((2, state.shape[1]), np.nan)
    if not network.susceptible():
        return r0, growth
    with np.errstate(all="ignore"):
        infections, changes = _jacobians(network, rates, disease_free(network, state))
    for number, (new, other) in enumerate(zip(infections, changes, strict=True)):
        with suppress(np.linalg.LinAlgError):
            growth[number] = np.linalg.eigvals(new + other).real.max()
            if np.linalg.cond(other) < 1e14:  # else infection never ends, and R0 is infinite
                r0[number] = np.abs(np.linalg.eigvals(new @ np.linalg.inv(-other))).max()
    return r0, growth
