"""Whether an epidemic is still growing when its run ends."""

import math
from collections.abc import Sequence

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.compartments.network import Network
from seria_gpu.models.compartments.threshold import growth_rates

# An endemic state has settled once what enters and what leaves differ by less than this share.
_SETTLED = 1e-3
# Under this share of its highest, a number may be no more than the solver's error.
_FAINT = 1e-3


def _gains(network: Network, members: Sequence[int], rates: Array, state: Array) -> Array:
    """For each set, whether more enter these compartments than leave them."""
    inside, (net, gross) = set(members), np.zeros((2, state.shape[1]))
    sums: dict[tuple[int, ...], Array] = {}

    def summed(group: tuple[int, ...]) -> Array:
        if group not in sums:
            sums[group] = state[list(group)].sum(axis=0)
        return sums[group]

    for term, rate in zip(network.terms, rates, strict=True):
        if amount := sum(n for compartment, n in term.changes.items() if compartment in inside):
            flow = math.prod(map(summed, term.flow.factors), start=amount * rate)
            if term.flow.divisor:
                total = summed(term.flow.divisor)
                flow = flow / np.where(total, total, np.inf)
            net, gross = net + flow, gross + abs(flow)
    return net > _SETTLED * gross


def is_growing(network: Network, members: Sequence[int], rates: Array, states: Array) -> Array:
    """For each set, at the last record. `rates` are those in force then."""
    with np.errstate(all="ignore"):
        last, totals = states[:, -1], states[list(members)].sum(axis=0)
        growing = _gains(network, members, rates, last) & (totals[-1] > 0)
        # A faint remnant grows in earnest only if infection could spread from it.
        faint = growing & (totals[-1] < _FAINT * totals.max(axis=0))
        if faint.any():
            growing[faint] = growth_rates(network, rates[:, faint], last[:, faint]) > 0
    return growing
