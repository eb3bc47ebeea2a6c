"""Whether a later wave hung on a handful of agents, who stand for many more people."""

from collections.abc import Mapping

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.few_agents import FEWEST_GIVEN, HANDFUL
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.reproduction import expected_r


def _last_change(inputs: Inputs) -> int:
    """The last day on which the scenario's own calendar may make room for a wave."""
    settings = inputs.settings
    if settings.disease.immunity_days or settings.contacts.seasonality:
        return settings.days
    plans = np.column_stack(
        [each.daily for each in inputs.schedules.values()]
        + [each.daily for each in inputs.spans.values()]
    )
    days = [*np.flatnonzero((plans[1:] != plans[:-1]).any(axis=1)) + 1, 0]
    days += [np.flatnonzero(each.parts >= 0).max(initial=-1) + 1 for each in inputs.programmes]
    return int(max(day for day in days if day < settings.days))


def faded_out(inputs: Inputs, counts: Mapping[str, Array], size: int, last_switch: int) -> bool:
    """The infected fell to a handful, conditions changed, and enough were left for a wave.

    `counts` are in agents, by day. `last_switch` is the day of the last trigger or branch.
    """
    infected = counts["E"] + counts["I"] + counts["A"]
    peak = np.maximum.accumulate(infected)
    low = np.flatnonzero((infected <= HANDFUL) & (peak >= FEWEST_GIVEN))
    if not len(low):
        return False
    # A change before the fall, such as the lockdown itself, cannot bring the epidemic back.
    halved = np.flatnonzero((2 * infected >= peak)[: low[0]])[-1] + 1
    if max(last_switch, _last_change(inputs)) <= halved:
        return False
    protected = counts["vaccinated"] / size * inputs.doses[0].efficacy
    lasting = not inputs.doses[0].waning_days
    susceptible = counts["S"] / size * (1 - protected * lasting)
    return bool(expected_r(inputs) * susceptible[low[0] :].max() > 1)
