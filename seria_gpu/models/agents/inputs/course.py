"""The course of an infection: its periods, its strength and its outcomes."""

from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs import densities
from seria_gpu.scenario import Scenario
from seria_gpu.tables.ages import read_rates
from seria_gpu.tables.options import TableSource


@dataclass(frozen=True)
class Course:
    latency: Array  # the chance of lasting 0, 1, 2, ... hours
    infectious_period: Array  # likewise
    infectiousness: Array  # f3, by hour of the infectious period
    strengths: Array  # the values of m, out of STRENGTH_UNIT
    strength_weights: Array
    symptoms: Array  # by single year of age
    fatality: Array  # likewise, per infection


def _rates_by_age(scenario: Scenario, kind: str) -> Array:
    given = getattr(scenario.settings.disease, kind)
    if isinstance(given, TableSource):
        return scenario.files.read(f"disease.{kind}", given, kind, read_rates)
    return np.full(C.AGES, float(given))


def read_course(scenario: Scenario) -> Course:
    infectious_period = densities.period_weights(scenario, "infectious_period")
    return Course(
        densities.period_weights(scenario, "latency"),
        infectious_period,
        densities.infectiousness(scenario, len(infectious_period)),
        *densities.strength_weights(scenario.settings.disease.strength),
        _rates_by_age(scenario, "symptoms"),
        _rates_by_age(scenario, "fatality"),
    )
