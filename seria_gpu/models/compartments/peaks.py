"""The highest value of each output, and its time."""

from typing import NamedTuple

import numpy as np

from seria_gpu.backends import Array, Backend
from seria_gpu.models.compartments import integration
from seria_gpu.models.compartments.expressions import Evaluator, Node
from seria_gpu.models.compartments.integration import Inputs, Stops
from seria_gpu.models.compartments.network import Network
from seria_gpu.scenario.compartments import Solver

_PARTS = 16  # of a stretch that is solved again
_NOISE = 1e-9  # a smaller relative difference may be the solver's error
_LEVEL = 1e-3  # of its range: what a levelled output would gain if the run were twice as long
_VALUES_AT_ONCE = 4_000_000


class Peak(NamedTuple):
    """For each set."""

    value: Array
    time: Array
    at_end: Array  # it is no lower at the end
    climbing: Array  # and has not levelled off
    ever_rises: Array


def _values(node: Node, inputs: Inputs, times: Array, states: Array) -> Array:
    values = np.broadcast_to(Evaluator(inputs, times, states)(node), states.shape[1:])
    return np.where(np.isnan(values), -np.inf, values)


def _pick(values: Array, at: Array) -> Array:
    return np.take_along_axis(values, at[None], 0)[0]


def _at_stops(node: Node, inputs: Inputs, stops: Stops) -> Array:
    """An output that uses a scheduled parameter may be highest just before a step."""
    after = _values(node, inputs, stops.times[:, None], stops.states)
    if len(stops.period_starts) == 1:
        return after
    before = np.append(stops.times[0], stops.times[:-1])
    return np.maximum(after, _values(node, inputs, before[:, None], stops.states))


def _vertex(values: Array) -> tuple[Array, Array]:
    """The top of the parabola through the highest three, and its place from 0 to 1."""
    best = values.argmax(axis=0)
    middle = best.clip(1, _PARTS - 1)
    low, mid, high = (_pick(values, middle + step) for step in (-1, 0, 1))
    bend = low - 2 * mid + high
    shift = (low - high) / (2 * bend)
    inside = (bend < 0) & (abs(shift) <= 1)
    top = np.where(inside, mid + shift * (high - low) / 4, _pick(values, best))
    return top, np.where(inside, middle + shift, best) / _PARTS


def _between_stops(
    network: Network,
    solver: Solver,
    backend: Backend,
    inputs: Inputs,
    stops: Stops,
    highest: dict[Node, Array],
) -> tuple[Array, Array]:
    """Values and times by [output, set], from solving again on each side of the highest stop."""
    best = np.array(list(highest.values()))
    first = np.stack([best - 1, best], axis=1).clip(0, len(stops.times) - 2)  # [output, side, set]
    sets, began = np.arange(best.shape[1]), stops.times[first]
    period = np.searchsorted(stops.period_starts, began, side="right") - 1
    rates, state = stops.rates.swapaxes(0, 1)[:, period, sets], stops.states[:, first, sets]
    start, length = began, stops.times[first + 1] - began
    # `initial(x)` reads the first record.
    origin = np.broadcast_to(stops.states[:, :1, None], (len(state), 1, *first.shape[1:]))
    clock = np.stack([np.full_like(began, stops.times[0]), *[began] * (_PARTS + 1)])
    for is_last in (False, True):
        states = integration.stretches(network, solver, backend, state, rates * length, _PARTS)
        values = np.stack(
            [
                _values(node, inputs, clock[:, at], np.hstack([origin, states[:, :, at]]))[1:]
                for at, node in enumerate(highest)
            ],
            axis=1,
        )
        if not is_last:
            part = (values.argmax(axis=0) - 1).clip(0, _PARTS - 2)
            state = np.take_along_axis(states, part[None, None], 1)[:, 0]
            start, length = start + length * part / _PARTS, length * 2 / _PARTS
    top, place = _vertex(values)
    later = top[:, 1] > top[:, 0]
    time = start + place * length
    return np.where(later, top[:, 1], top[:, 0]), np.where(later, time[:, 1], time[:, 0])


def _peak(node: Node, times: Array, values: Array, between: tuple[Array, Array] | None) -> Peak:
    value, time = values.max(axis=0), times[values.argmax(axis=0)]
    noise = _NOISE * abs(value)
    if between:
        higher = between[0] > value + noise
        value, time = np.where(higher, between[0], value), np.where(higher, between[1], time)
    at_start = values[0] >= value - noise
    # An output of parameters alone holds its level, and does not creep up to it.
    at_end = (values[-1] >= value - noise) & ~at_start & node.varies
    span = value - np.where(np.isfinite(values), values, np.inf).min(axis=0)
    gain = (values[-1] - values[-2]) * (times[-1] - times[0]) / (times[-1] - times[-2])
    rises = (np.diff(values, axis=0) > noise).any(axis=0) & node.varies
    time = np.where(at_start, times[0], np.where(at_end, times[-1], time))
    time = np.where(np.isfinite(value), time, np.nan)
    return Peak(value, time, at_end, at_end & (gain > _LEVEL * span), rises)


def peaks_of(
    network: Network, solver: Solver, backend: Backend, inputs: Inputs, stops: Stops
) -> dict[str, Peak]:
    """Euler's method has nothing between its steps, so its peaks are those of the records."""
    names, found = list(network.outputs), {}
    count, _, sets = stops.states.shape
    each = sets * (2 * (len(network.terms) + _PARTS * count) + len(stops.times))
    size = max(1, _VALUES_AT_ONCE // each)
    with np.errstate(all="ignore"):
        for first in range(0, len(names), size):
            nodes = {name: network.outputs[name] for name in names[first : first + size]}
            values = {node: _at_stops(node, inputs, stops) for node in nodes.values()}
            between = {}
            if solver.method != "euler":
                highest = {node: own.argmax(axis=0) for node, own in values.items()}
                tops, times = _between_stops(network, solver, backend, inputs, stops, highest)
                between = {node: (tops[at], times[at]) for at, node in enumerate(highest)}
            for name, node in nodes.items():
                found[name] = _peak(node, stops.times, values[node], between.get(node))
    return found
