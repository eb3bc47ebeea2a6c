"""Packs a network and many parameter sets for the kernel, and runs it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.backends import Array, Backend, structs
from seria_gpu.backends.cards import CardFailed
from seria_gpu.backends.layout import C
from seria_gpu.backends.watchdog import accesses_a_launch, within_watchdog
from seria_gpu.models.compartments.expressions import Evaluator, Node
from seria_gpu.models.compartments.network import Members, Network
from seria_gpu.scenario.compartments import CompartmentSettings, Solver

Inputs = dict[tuple[str, ...], Any]
MAX_STEPS = 200_000
# Errors in a compartment count as absolute below this share of the population.
NEGLIGIBLE = 1e-9
BEFORE_THE_START = -np.inf
# Any step, even a rejected one, changes one of these.
_PROGRESS = ("next_stop", "time_reached", "steps_taken")


class Stops(NamedTuple):
    """The records and the steps of schedules. No rate changes between one and the next."""

    times: Array
    states: Array  # [compartment, time, set]
    period_starts: Array
    rates: Array  # [period, term, set]


@dataclass
class Trajectories:
    times: Array
    states: Array  # [compartment, time, set]
    peak: Array  # [value or time, set]
    problems: dict[int, str]  # by set
    untransferred: Array  # [compartment, set]: after any burn-in, before the transfers
    stops: Stops


def evaluated(nodes: list[Node], inputs: Inputs, time: float, sets: int) -> Array:
    value_of, values = Evaluator(inputs, time), np.empty((len(nodes), sets))
    for row, node in zip(values, nodes, strict=True):
        row[:] = value_of(node)
    return values


def coefficients(network: Network, inputs: Inputs, time: float, sets: int) -> Array:
    return evaluated([term.flow.coefficient for term in network.terms], inputs, time, sets)


def record_times(settings: CompartmentSettings) -> Array:
    steps = np.arange(np.ceil(settings.duration / settings.output_step - 1e-6))
    return (settings.start_time + np.append(steps * settings.output_step, settings.duration)).round(
        12
    )


def _flat(lists: list[Any], kind: str) -> tuple[Array, Array]:
    starts = np.cumsum([0, *map(len, lists)]).astype(np.uint32)
    return starts, np.array([item for each in lists for item in each], kind)


def _tables(network: Network) -> tuple[dict[str, Array], int]:
    """The kernel's lists by name, and the slot to watch."""
    count = network.tally + 1
    sums: dict[Members, int] = {}

    def slot(members: Members) -> int:
        return members[0] if len(members) == 1 else count + sums.setdefault(members, len(sums))

    flows, tables = [term.flow for term in network.terms], {}
    tables["factor_start"], tables["factor"] = _flat(
        [list(map(slot, f.factors)) for f in flows], "u4"
    )
    tables["divisor"] = np.array([slot(f.divisor) if f.divisor else -1 for f in flows], "i4")
    watched = slot(network.watched or (0,))
    tables["sum_start"], tables["sum_member"] = _flat(list(sums), "u4")
    changes: list[dict[int, float]] = [{} for _ in range(count)]
    for number, term in enumerate(network.terms):
        for compartment, amount in term.changes.items():
            changes[compartment][number] = amount
    tables["change_start"], tables["change_term"] = _flat(changes, "u4")
    tables["change_amount"] = _flat([each.values() for each in changes], "f8")[1]
    return tables, watched


def _explain(status: int, time: float, solver: Solver) -> str:
    euler = "Lower solver.step" if solver.method == "euler" else ""
    if status == C.TOO_STIFF:
        return (
            f"the system is too stiff: {MAX_STEPS:,} steps reached only time {time:.4g}. Some rate "
            "is far faster than the time simulated. Check its unit, or merge the fast compartment."
        )
    if status == C.WENT_NEGATIVE:
        fix = euler or "Check for a negative rate, or a flow out of an empty compartment"
        return f"a compartment goes negative near time {time:.4g}. {fix}."
    fix = euler or "Check that the rates cannot grow without bound or divide by zero"
    return f"the system diverges near time {time:.4g}. {fix}."


def _run_kernel(
    backend: Backend, fields: Any, tables: dict[str, Array], records: int
) -> list[Array]:
    """The records, peaks, statuses and times reached, each flat."""
    sets, count = fields.sets, fields.compartments
    listed = sum(len(tables[name]) for name in ("sum_member", "factor", "change_term"))
    step_accesses = C.STAGES * (listed + 3 * fields.terms + 8 * count)
    backend = within_watchdog(backend, sets, step_accesses)
    outputs = {
        "record": (records * count, "f8"),
        "peak": (2, "f8"),
        "status": (1, "u4"),
        "time_reached": (1, "f8"),
    }
    carried = {}
    if backend.name == "cuda":
        fields.launch_steps = accesses_a_launch(sets) // step_accesses
        carried = {
            "scratch": ((2 + C.STAGES) * count + fields.sums + 2 * fields.terms, "f8"),
            "next_stop": (1, "u4"),
            "steps_taken": (1, "u4"),
            "next_step": (1, "f8"),
        }
    buffers = {name: backend.adopt(values) for name, values in tables.items()}
    for name, (rows, kind) in (outputs | carried).items():
        buffers[name] = backend.empty(rows * sets, kind)
    for name, buffer in buffers.items():
        setattr(fields, name, buffer.address)
    backend.launch("integrate", fields, sets)
    before = None
    while carried and backend.read(buffers["next_stop"]).min() < fields.stops:
        reached = [backend.read(buffers[name]).tobytes() for name in _PROGRESS]
        if reached == before:
            raise CardFailed("a launch of the integrator on the GPU did nothing")
        before = reached
        fields.launch += 1
        backend.launch("integrate", fields, sets)
    return [backend.read(buffers[name]) for name in outputs]


def _solve(
    network: Network,
    solver: Solver,
    backend: Backend,
    initial: Array,
    times: Array,
    period_starts: Array,
    rates: Array,
) -> Trajectories:
    count, sets = initial.shape
    problems = {
        int(number): f'the rate of "{network.terms[term].source}" is not a finite number. '
        "Check for a division by zero."
        for _, term, number in np.argwhere(~np.isfinite(rates))
    }
    stops = np.union1d(times, period_starts)
    tables, watched = _tables(network)
    tables.update(
        coefficient=np.nan_to_num(rates, posinf=0, neginf=0) if problems else rates,
        initial=initial,
        stop_time=stops,
        stop_period=np.maximum(np.searchsorted(period_starts, stops) - 1, 0).astype("u4"),
        stop_record=np.arange(len(stops), dtype="i4"),
        negligible=NEGLIGIBLE * np.maximum(sum(initial[c] for c in network.people or [0]), 1e-30),
    )
    fields = structs.Reactions(
        sets=sets,
        compartments=count,
        sums=len(tables["sum_start"]) - 1,
        terms=len(network.terms),
        stops=len(stops),
        watched=watched,
        max_steps=MAX_STEPS,
        euler_step=solver.step * (solver.method == "euler"),
        tolerance=solver.tolerance,
    )
    record, peak, status, ended = _run_kernel(backend, fields, tables, len(stops))
    for number in np.flatnonzero(status).tolist():
        problems.setdefault(number, _explain(status[number], ended[number], solver))
    record = record.reshape(len(stops), count, sets)
    states = (record if len(stops) == len(times) else record[np.isin(stops, times)]).swapaxes(0, 1)
    every = Stops(stops, record.swapaxes(0, 1), period_starts, rates)
    return Trajectories(times, states, peak.reshape(2, sets), problems, initial, every)


def stretches(
    network: Network, solver: Solver, backend: Backend, state: Array, rates: Array, parts: int
) -> Array:
    """[compartment, time, ...] over one unit of time in equal parts, at constant rates."""
    times, flat = np.linspace(0, 1, parts + 1), np.ascontiguousarray(state.reshape(len(state), -1))
    rates = np.ascontiguousarray(rates.reshape(1, len(rates), -1))
    solved = _solve(network, solver, backend, flat, times, times[:1], rates)
    solved.states[..., list(solved.problems)] = np.nan
    return solved.states.reshape(len(state), parts + 1, *state.shape[1:])


def untransferred_state(
    network: Network, settings: CompartmentSettings, inputs: Inputs, sets: int, backend: Backend
) -> tuple[Array, dict[int, str]]:
    """The initial values after any burn-in, before the transfers."""
    problems: dict[int, str] = {}
    time = BEFORE_THE_START if settings.burn_in.duration else settings.start_time
    state = np.vstack([evaluated(network.initial, inputs, time, sets), np.zeros(sets)])
    wrong = ~(np.isfinite(state) & (state >= 0))
    for compartment, number in np.argwhere(wrong).tolist():
        name, value = network.labels[compartment], state[compartment, number]
        problems[number] = f"compartments.{name} starts at {value:g}. It must be 0 or more."
    state[wrong] = 0
    if settings.burn_in.duration:
        span = np.array([-settings.burn_in.duration, 0])
        rates = coefficients(network, inputs, BEFORE_THE_START, sets)[None]
        settled = _solve(network, settings.solver, backend, state, span, span[:1], rates)
        state, problems = settled.states[:, -1].copy(), settled.problems | problems
        state[network.tally] = 0
    return state, problems


def starting_state(
    network: Network,
    settings: CompartmentSettings,
    inputs: Inputs,
    sets: int,
    backend: Backend,
    state: Array | None = None,
) -> tuple[Array, dict[int, str]]:
    """The transfers applied to a copy of `state`, by default the untransferred state."""
    problems: dict[int, str] = {}
    if state is None:
        state, problems = untransferred_state(network, settings, inputs, sets, backend)
    state = state.copy()
    shares = evaluated([move[2] for move in network.transfers], inputs, settings.start_time, sets)
    for (source, target, _, key), share in zip(network.transfers, shares, strict=True):
        for number in np.flatnonzero(~((share >= 0) & (share <= 1))).tolist():
            problems[number] = f"{key}: the share is {share[number]:g}. It must be from 0 to 1."
        moved = state[source] * np.nan_to_num(share).clip(0, 1)
        state[source] -= moved
        state[target] += moved
    return state, problems


def period_starts(network: Network, times: Array) -> Array:
    return np.array(
        [times[0], *sorted(t for t in network.names.breaks if times[0] < t < times[-1])]
    )


def integrate(
    network: Network,
    settings: CompartmentSettings,
    inputs: Inputs,
    sets: int,
    backend: Backend,
    state: Array | None = None,
) -> Trajectories:
    """`inputs` holds a number or an array over the sets for each of the network's inputs."""
    problems: dict[int, str] = {}
    if state is None:
        state, problems = untransferred_state(network, settings, inputs, sets, backend)
    initial, bad_shares = starting_state(network, settings, inputs, sets, backend, state)
    times = record_times(settings)
    starts = period_starts(network, times)
    rates = np.array([coefficients(network, inputs, time, sets) for time in starts.tolist()])
    solved = _solve(network, settings.solver, backend, initial, times, starts, rates)
    solved.problems |= problems | bad_shares
    solved.untransferred = state
    return solved
