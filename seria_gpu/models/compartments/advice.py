"""Warnings about a compartment scenario that would not stop it."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.models.common import idle_seed
from seria_gpu.models.compartments import integration
from seria_gpu.models.compartments.flows import Flows
from seria_gpu.models.compartments.integration import Inputs
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.compartments import CompartmentSettings
from seria_gpu.scenario.idle import LONG_BEFORE_DAYS, Idle, changed_keys, explain_idle, idle_steps


def _idle_keys(scenario: Scenario, flows: Flows) -> Iterator[Idle]:
    settings: CompartmentSettings = scenario.settings
    yield from idle_seed(scenario)
    unused = "solver.tolerance" if settings.solver.method == "euler" else "solver.step"
    yield Idle([unused], f'solver.method is "{settings.solver.method}"')
    if not settings.burn_in.duration:
        yield Idle(["burn_in.parameters"], "burn_in.duration is 0")
    names = flows.network.names
    used = {label for _, labels in (*names.compartments, *names.parameters) for label in labels}
    unlabelled = [f"strata.{name}" for name, own in settings.strata.items() if used.isdisjoint(own)]
    yield Idle(unlabelled, "no compartment or parameter has those labels")


def _steps(scenario: Scenario, flows: Flows, inputs: Inputs) -> Iterator[str]:
    settings: CompartmentSettings = scenario.settings
    span = settings.start_time, settings.start_time + settings.duration
    long_before = LONG_BEFORE_DAYS / (timeline.days_per_unit(settings.time_unit) or 1)
    for name, found in flows.network.names.schedules.items():
        key = ".".join(found.path)
        steps = timeline.steps_of(scenario, key, found.value)
        yield from idle_steps(key, steps, span, settings.time_unit, long_before)
        if steps and steps[0][0] <= span[0] and not settings.burn_in.duration:
            declared = flows.network.names.parameters[name].path
            value = inputs[declared][0] if declared in inputs else 0
            if value not in (0, 1, steps[0][1]):  # it must be declared, if only as a placeholder
                yield f"{'.'.join(declared)} has no effect: {key} replaces it from the start."


def _thresholds(scenario: Scenario, flows: Flows, inputs: Inputs) -> Iterator[str]:
    network = flows.network
    if immune := sorted(set(network.fully_susceptible) - set(network.susceptible())):
        names = listed(network.labels[each] for each in immune)
        yield f"susceptible lists {names}, whom nothing infects."
    if flows.missing_stages:
        stages = listed(
            dict.fromkeys(network.labels[c].split("[")[0] for c in flows.missing_stages)
        )
        yield (
            f"infected leaves out {stages}, through which infection passes. Add it there; until "
            "then R0 and the growth rate are not given, and infections may be miscounted."
        )
    elif flows.less_protected:
        time = scenario.settings.start_time
        initial = integration.evaluated(network.initial, inputs, time, 1)[:, 0]
        filled = np.full(len(initial), True) if scenario.settings.burn_in.duration else initial > 0
        pairs = [(y, x) for x, others in flows.less_protected.items() for y in others]
        # Those who have recovered are surely not fully susceptible.
        pairs = [p for p in pairs if all(flows.backward[c].isdisjoint(flows.infected) for c in p)]
        if doubtful := [each for pair in pairs if filled[list(pair)].all() for each in pair]:
            names = listed(dict.fromkeys(network.labels[c].split("[")[0] for c in doubtful))
            yield (
                f"people start in several susceptible compartments ({names}). R0 takes everybody "
                "to be in the one most at risk; say which are fully susceptible with susceptible."
            )


def _unrelated_risks(scenario: Scenario, flows: Flows, inputs: Inputs) -> Iterator[str]:
    """With no flow between S and a leaky V, nothing shows that V is not simply another group."""
    network, time = flows.network, scenario.settings.start_time
    if network.fully_susceptible or flows.missing_stages or not any(flows.rivals.values()):
        return
    initial = integration.evaluated(network.initial, inputs, time, 1)[:, 0]
    rates, risk = integration.coefficients(network, inputs, time, 1)[:, 0], np.zeros(len(initial))
    for term, rate in zip(network.terms, rates, strict=True):
        if network.tally in term.changes:
            risk[network.drawn_from(term.changes)] += rate
    related = {frozenset((x, y)) for x, others in flows.less_protected.items() for y in others}
    doubtful = [
        each
        for each, others in flows.rivals.items()
        for other in others
        if min(initial[each], initial[other]) > 0
        and abs(risk[each] - risk[other]) > 1e-9 * abs(risk[each])
        and {each, other} not in related
    ]
    if doubtful:
        names = listed(dict.fromkeys(network.labels[each] for each in doubtful))
        most = network.labels[max(doubtful, key=lambda each: risk[each])]
        yield (
            f"people start in several susceptible compartments at different risks ({names}), and "
            "R0 is of that mixture. If some are protected, as by a vaccine, name the others: "
            f'susceptible = ["{most}"]. If none is, list them all there.'
        )


def _likely_slips(scenario: Scenario, flows: Flows) -> Iterator[str]:
    settings, network = scenario.settings, flows.network
    meetings = [each for each in settings.reactions if "+" in each.partition("->")[0]]
    if meetings and len(network.infected) and not network.susceptible():
        yield (
            "no reaction adds to the infected, so R0 and infections are not given. All on the "
            'left of a reaction are used up: keep the infector, as in "S + I -> E + I".'
        )
    names = network.names.compartments
    for name in dict.fromkeys(name for name, labels in names if labels and (name, ()) in names):
        yield (
            f"compartments has both {name} and {name}[...]: the plain {name} is a separate "
            f"compartment, not their total. Remove it, and give the numbers in {name}[...]."
        )


def concerns(scenario: Scenario, flows: Flows, inputs: Inputs) -> list[str]:
    found = [
        *_likely_slips(scenario, flows),
        *flows.network.concerns,
        *explain_idle(changed_keys(scenario), _idle_keys(scenario, flows)),
        *_steps(scenario, flows, inputs),
        *_thresholds(scenario, flows, inputs),
        *_unrelated_risks(scenario, flows, inputs),
    ]
    return list(dict.fromkeys(found))
