"""Compartment scenarios in, results out."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from seria_gpu.backends import Array, Backend, CpuBackend
from seria_gpu.errors import SeriaError
from seria_gpu.models.common import digest_of, make_result, time_axis
from seria_gpu.models.compartments import integration
from seria_gpu.models.compartments.expressions import Evaluator
from seria_gpu.models.compartments.integration import Inputs
from seria_gpu.models.compartments.network import Network
from seria_gpu.models.compartments.threshold import invasion
from seria_gpu.results import Group, Result, Variable
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.fields import is_real

# The most numbers held at once for a batch of sets.
_BATCH_VALUES = 20_000_000
_networks: dict[str, Network] = {}


def _without_numbers(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {name: _without_numbers(value) for name, value in tree.items()}
    return None if is_real(tree) else tree


def _structure(scenario: Scenario) -> str:
    """Equal for scenarios that differ only in plain parameters and initial values."""
    keys = dict(scenario.settings.__dict__, seed=None, sweep=None)
    for section in ("parameters", "compartments"):
        keys[section] = _without_numbers(keys[section])
    return repr((keys, [hash(data) for data in scenario.files.contents.values()]))


def network_of(scenario: Scenario) -> Network:
    structure = _structure(scenario)
    if structure not in _networks:
        if len(_networks) > 32:
            _networks.clear()
        network = Network(scenario)
        _check_times(scenario, network)
        _networks[structure] = network
    return _networks[structure]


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
    if settings.start_date and settings.time_unit != "day":
        raise scenario.error('start_date needs time_unit = "day". Remove one of them.')
    if _values_per_set(scenario, network) > 2 * _BATCH_VALUES:
        raise scenario.error("the records and schedules are too large. Raise output_step.")


def inputs_of(network: Network, scenarios: Sequence[Scenario]) -> Inputs:
    def value(scenario: Scenario, path: tuple[str, ...]) -> Any:
        found = getattr(scenario.settings, path[0])
        for part in path[1:]:
            found = found[part]
        return found

    return {p: np.array([value(s, p) for s in scenarios], float) for p in network.names.inputs}


def validate(scenario: Scenario) -> list[str]:
    return list(dict.fromkeys(network_of(scenario).concerns))


def _defined(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def _thresholds(r0: float, growth: float) -> dict[str, float | None]:
    herd = 1 - 1 / r0 if r0 > 1 else math.nan
    figures = {"r0": r0, "growth_rate": growth, "herd_immunity_threshold": herd}
    return {name: _defined(value) for name, value in figures.items()}


def describe(scenario: Scenario) -> dict[str, Any]:
    network, settings = network_of(scenario), scenario.settings
    inputs = inputs_of(network, [scenario])
    state, problems = integration.starting_state(network, settings, inputs, 1, CpuBackend(1))
    if problems:
        raise scenario.error(problems[0])
    rates = integration.coefficients(network, inputs, settings.start_time, 1)
    return {
        "population": float(state[network.people].sum()),
        "compartments": len(network.labels),
        "mass_action_terms": len(network.terms),
        **_thresholds(*(float(each[0]) for each in invasion(network, rates, state))),
        "initial": dict(zip(network.labels, state[:, 0].tolist(), strict=False)),
    }


def simulate(scenarios: Sequence[Scenario], backend: Backend) -> Iterator[Result | SeriaError]:
    for _, alike in groupby(scenarios, _structure):
        group = list(alike)
        try:
            network = network_of(group[0])
        except SeriaError as error:
            yield from [error] * len(group)
            continue
        size = max(1, _BATCH_VALUES // _values_per_set(group[0], network))
        for first in range(0, len(group), size):
            yield from _simulate_alike(network, group[first : first + size], backend)


def _simulate_alike(
    network: Network, scenarios: list[Scenario], backend: Backend
) -> Iterator[Result | SeriaError]:
    began, settings, sets = time.perf_counter(), scenarios[0].settings, len(scenarios)
    inputs = inputs_of(network, scenarios)
    solved = integration.integrate(network, settings, inputs, sets, backend)
    states, times = solved.states, solved.times
    rates = integration.coefficients(network, inputs, settings.start_time, sets)
    r0, growth = invasion(network, rates, states[:, 0])
    value_of = Evaluator(inputs, times[:, None], states)
    columns: dict[str, Array] = dict(zip(network.labels, states, strict=False))
    for name, node in network.outputs.items():
        columns[name] = np.broadcast_to(value_of(node), states.shape[1:])
    population, infects_once = states[network.people, 0].sum(axis=0), network.infects_once()
    unit = "share of the population" if np.allclose(population, 1) else "people"
    units = {network.labels[compartment]: unit for compartment in network.people}
    if network.susceptible():
        columns["new_infections"] = np.diff(states[network.tally], axis=0, prepend=0)
        units["new_infections"] = f"{unit} per output step"
    infections = states[network.infected, 0].sum(axis=0) + states[network.tally, -1]
    dim = "day" if settings.time_unit == "day" else "time"
    axis = time_axis(dim, times, settings.time_unit.removesuffix("s") + "s", settings.start_date)
    seconds = (time.perf_counter() - began) / sets

    for at, scenario in enumerate(scenarios):
        if at in solved.problems:
            yield scenario.error(solved.problems[at])
            continue
        has_size = infects_once and population[at] > 0
        summary = {
            **_thresholds(float(r0[at]), float(growth[at])),
            "peak": float(solved.peak[0, at]) if network.watched else None,
            "peak_time": float(solved.peak[1, at]) if network.watched else None,
            "final_size": float(infections[at] / population[at]) if has_size else None,
            "infections": float(infections[at]) if network.susceptible() else None,
            **{name: _defined(columns[name][-1, at]) for name in network.outputs},
            "final": dict(zip(network.labels, states[:, -1, at].tolist(), strict=False)),
            "digest": digest_of(states[..., at]),
        }
        series = {k: Variable((dim,), v[:, at], units.get(k, "")) for k, v in columns.items()}
        yield make_result(
            scenario, summary, {"series": Group(axis | series)}, backend.name, 0, seconds
        )
