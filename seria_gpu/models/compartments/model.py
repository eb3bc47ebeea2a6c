"""Compartment scenarios in, results out."""

import datetime as dt
import time
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from seria_gpu.backends import Array, Backend, CpuBackend
from seria_gpu.errors import SeriaError, listed
from seria_gpu.models.common import (
    defined,
    described_steps,
    digest_of,
    is_under_way,
    make_result,
    time_axis,
)
from seria_gpu.models.compartments import advice, integration
from seria_gpu.models.compartments.ending import is_growing
from seria_gpu.models.compartments.expressions import Evaluator
from seria_gpu.models.compartments.flows import Flows
from seria_gpu.models.compartments.integration import Inputs, Trajectories
from seria_gpu.models.compartments.network import Network
from seria_gpu.models.compartments.peaks import Peak, peaks_of
from seria_gpu.models.compartments.threshold import everybody_susceptible, thresholds
from seria_gpu.results import Group, Result, Variable
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.fields import is_real
from seria_gpu.tables.options import TableSource

# The most numbers held at once for a batch of sets.
_BATCH_VALUES = 20_000_000
_networks: dict[str, Flows] = {}


def _without_numbers(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {name: _without_numbers(value) for name, value in tree.items()}
    if isinstance(tree, list):
        return [_without_numbers(value) for value in tree]
    return None if is_real(tree) else tree


def _structure(scenario: Scenario) -> str:
    """Equal for scenarios that differ only in plain parameters and initial values."""
    keys = dict(scenario.settings.__dict__, seed=None, sweep=None)
    for section in ("parameters", "compartments"):
        keys[section] = _without_numbers(keys[section])
    text = repr(keys)
    files = scenario.fetch_files() if TableSource.__name__ in text else {}
    return text + repr([hash(data) for data in files.values()])


def _flows_of(scenario: Scenario) -> Flows:
    structure = _structure(scenario)
    if structure not in _networks:
        if len(_networks) > 32:
            _networks.clear()
        network = Network(scenario)
        _check_times(scenario, network)
        _networks[structure] = Flows(network)
    return _networks[structure]


def network_of(scenario: Scenario) -> Network:
    return _flows_of(scenario).network


def _values_per_set(scenario: Scenario, network: Network) -> int:
    times = integration.record_times(scenario.settings)
    periods = len(integration.period_starts(network, times))
    jacobians = 2 * len(network.infected) ** 2
    return len(times) * (network.tally + 1) + periods * len(network.terms) + jacobians


def _check_times(scenario: Scenario, network: Network) -> None:
    settings = scenario.settings
    steps = settings.output_step / settings.solver.step
    if settings.solver.method == "euler" and abs(steps - round(steps)) > 1e-6 * steps:
        raise scenario.error("output_step must be a whole multiple of solver.step. Change one.")
    if settings.start_date:
        if (days := timeline.days_per_unit(settings.time_unit)) is None:
            raise scenario.error('start_date needs a time_unit such as "day", "week" or "year".')
        if (settings.start_time + settings.duration) * days > (
            dt.date.max - settings.start_date
        ).days:
            raise scenario.error("the run would end after the year 9999. Remove start_date.")
    if _values_per_set(scenario, network) > 2 * _BATCH_VALUES:
        raise scenario.error("the records and schedules are too large. Raise output_step.")


def _written_at(scenario: Scenario, path: tuple[str, ...]) -> Any:
    found = scenario.settings
    for part in path:
        if isinstance(found, dict | list):
            found = found[part] if isinstance(found, dict) else found[int(part)]
        else:
            found = getattr(found, part)
    return found


def inputs_of(network: Network, scenarios: Sequence[Scenario]) -> Inputs:
    paths = network.names.inputs
    return {path: np.array([_written_at(s, path) for s in scenarios], float) for path in paths}


def _by_stratum(scenario: Scenario, network: Network) -> dict[str, Any]:
    """Files are read again for their notes, since the network may be another scenario's."""
    found = {}
    for given in network.names.given:
        key, value, axes = given.key, given.value, given.axes
        if isinstance(value, TableSource):
            values = given.read(scenario.files, value).tolist()
        else:
            values = _written_at(scenario, given.path)
        found[key] = {
            "indices": [axis.index_name for axis in axes],
            "labels": [list(axis.labels) for axis in axes],
            "values": values,
        }
    return found


def validate(scenario: Scenario) -> list[str]:
    flows = _flows_of(scenario)
    _by_stratum(scenario, flows.network)
    return advice.concerns(scenario, flows, inputs_of(flows.network, [scenario]))


def describe(scenario: Scenario) -> dict[str, Any]:
    flows, settings, host = _flows_of(scenario), scenario.settings, CpuBackend(1)
    network = flows.network
    inputs = inputs_of(network, [scenario])
    settled, problems = integration.untransferred_state(network, settings, inputs, 1, host)
    state, bad_shares = integration.starting_state(network, settings, inputs, 1, host, settled)
    if problems or bad_shares:
        raise scenario.error((problems | bad_shares)[0])
    rates = integration.coefficients(network, inputs, settings.start_time, 1)
    figures = thresholds(flows, rates, settled, state, bool(settings.burn_in.duration))
    holders = []
    if defined(figures["r0"][0]) is not None:
        naive = everybody_susceptible(flows, rates, settled)[:, 0]
        holders = [network.labels[each] for each in network.susceptible() if naive[each]]
    return {
        "population": float(state[network.people].sum()),
        "compartments": len(network.labels),
        "mass_action_terms": len(network.terms),
        **{name: defined(values[0]) for name, values in figures.items()},
        "fully_susceptible": listed(holders) or None,
        "initial": dict(zip(network.labels, state[:, 0].tolist(), strict=False)),
        "by_stratum": _by_stratum(scenario, network),
        "schedules": {
            key: described_steps(scenario, timeline.steps_of(scenario, key, steps))
            for key, steps in ((f"schedule.{k}", v) for k, v in settings.schedule.items())
        },
    }


def simulate(scenarios: Sequence[Scenario], backend: Backend) -> Iterator[Result | SeriaError]:
    for _, alike in groupby(scenarios, _structure):
        group = list(alike)
        try:
            flows = _flows_of(group[0])
        except SeriaError as error:
            yield from [error] * len(group)
            continue
        size = max(1, _BATCH_VALUES // _values_per_set(group[0], flows.network))
        for first in range(0, len(group), size):
            yield from _simulate_alike(flows, group[first : first + size], backend)


def _series(network: Network, inputs: Inputs, solved: Trajectories) -> dict[str, Variable]:
    """By time and set."""
    states, dims = solved.states, ("time", "set")
    shares = np.allclose(states[network.people, 0].sum(axis=0), 1)
    unit = "share of the population" if shares else "people"
    units = dict.fromkeys(network.people, unit)
    series = {
        label: Variable(dims, states[at], units.get(at, ""))
        for at, label in enumerate(network.labels)
    }
    value_of = Evaluator(inputs, solved.times[:, None], states)
    for name, node in network.outputs.items():
        series[name] = Variable(dims, np.broadcast_to(value_of(node), states.shape[1:]))
    if network.susceptible():
        new = np.diff(states[network.tally], axis=0, prepend=0)
        series["new_infections"] = Variable(dims, new, f"{unit} per output step")
    return series


def _sizes(network: Network, solved: Trajectories) -> dict[str, Array]:
    """For each set, or NaN where not defined."""
    states = solved.states
    undefined = np.full(states.shape[2], np.nan)
    population = states[network.people, 0].sum(axis=0)
    infections = states[network.cases, 0].sum(axis=0) + states[network.tally, -1]
    share = infections / np.where(population > 0, population, np.nan)
    return {
        "peak": solved.peak[0] if network.watched else undefined,
        "peak_time": solved.peak[1] if network.watched else undefined,
        "final_size": share if network.infects_once() else undefined,
        "infections": infections if network.susceptible() else undefined,
    }


def _growing(network: Network, inputs: Inputs, solved: Trajectories) -> Array:
    """[the infected or what is watched for its peak, set], at the end."""
    times, states = solved.times, solved.states
    # A step of a schedule on the last instant has had no effect.
    rates = integration.coefficients(network, inputs, np.nextafter(times[-1], 0), states.shape[2])
    groups = tuple(network.cases), network.watched
    found = {group: is_growing(network, group, rates, states) for group in set(groups)}
    return np.array([found[group] for group in groups])


def _peak_figures(
    peaks: dict[str, Peak], at: int, under_way: bool, growing: bool
) -> tuple[dict[str, Any], list[str]]:
    """Of one set, and those that are cut off. An output that levels off has no time of peak."""
    figures, cut = {}, []
    for name, peak in peaks.items():
        is_cut = peak.climbing[at] or (peak.at_end[at] and under_way)
        is_cut = is_cut or (growing and peak.ever_rises[at])
        time = None if peak.at_end[at] and not is_cut else defined(peak.time[at])
        figures[name] = {"value": defined(peak.value[at]), "time": time}
        if is_cut and time is not None:
            cut += [f"peaks.{name}.value", f"peaks.{name}.time"]
    return figures, cut


def _cut_off(summary: dict[str, Any], under_way: bool, growing: Array, end: float) -> list[str]:
    names = ["final_size", "infections"] * under_way
    names += ["peak", "peak_time"] * bool(growing.any() or summary["peak_time"] == end)
    return [name for name in names if summary[name] is not None]


def _simulate_alike(
    flows: Flows, scenarios: list[Scenario], backend: Backend
) -> Iterator[Result | SeriaError]:
    began, settings, sets = time.perf_counter(), scenarios[0].settings, len(scenarios)
    network = flows.network
    inputs = inputs_of(network, scenarios)
    solved = integration.integrate(network, settings, inputs, sets, backend)
    states, times = solved.states, solved.times
    rates = integration.coefficients(network, inputs, settings.start_time, sets)
    endemic = bool(settings.burn_in.duration)
    columns = _series(network, inputs, solved)
    figures = thresholds(flows, rates, solved.untransferred, states[:, 0], endemic)
    figures |= _sizes(network, solved) | {name: columns[name].data[-1] for name in network.outputs}
    still_infected = states[network.cases, -1].sum(axis=0)
    growing, end = _growing(network, inputs, solved), float(times[-1])
    solved.stops.states[..., list(solved.problems)] = 0  # so that they are not solved again
    peaks = peaks_of(network, settings.solver, backend.host, inputs, solved.stops)
    dim = "day" if settings.time_unit == "day" else "time"
    axis = time_axis(dim, times, settings.time_unit.removesuffix("s") + "s", settings.start_date)
    seconds = (time.perf_counter() - began) / sets

    for at, scenario in enumerate(scenarios):
        if at in solved.problems:
            yield scenario.error(solved.problems[at])
            continue
        summary: dict[str, Any] = {name: defined(values[at]) for name, values in figures.items()}
        grows = bool(growing[0, at])
        under_way = grows or is_under_way(still_infected[at], summary["infections"] or 0)
        tops, cut = _peak_figures(peaks, at, under_way, grows)
        summary.setdefault("cut_off", _cut_off(summary, under_way, growing[:, at], end) + cut)
        summary["final"] = dict(zip(network.labels, states[:, -1, at].tolist(), strict=False))
        if tops:
            summary.setdefault("peaks", tops)
        summary["digest"] = digest_of(states[..., at])
        series = {k: Variable((dim,), v.data[:, at], v.units) for k, v in columns.items()}
        yield make_result(
            scenario, summary, {"series": Group(axis | series)}, backend.name, 0, seconds
        )
