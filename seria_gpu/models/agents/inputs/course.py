"""The course of an infection: its periods, its strength and its outcomes."""

from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs import densities
from seria_gpu.models.agents.inputs.by_age import by_age
from seria_gpu.scenario import Scenario


@dataclass(frozen=True)
class Course:
    latency: Array  # the chance of lasting 0, 1, 2, ... hours
    infectious_period: Array  # likewise
    infectiousness: Array  # f3, by hour of the infectious period
    strengths: Array  # the values of m, out of STRENGTH_UNIT
    strength_weights: Array
    symptoms: Array  # by single year of age
    fatality: Array  # likewise, per infection
    susceptibility: Array  # likewise, over its highest
    gain: float  # multiplies the profile, to make up for how strength and susceptibility are held

    def profile(self, transmission_scale: float) -> Array:
        """What multiplies the strength. The kernels hold it in 32 bits, out of 2^24."""
        return np.minimum(self.infectiousness * (transmission_scale * self.gain), 255)


def read_course(scenario: Scenario) -> Course:
    disease = scenario.settings.disease
    infectious_period = densities.period_weights(scenario, "disease.infectious_period")
    susceptibility = by_age(scenario, "disease.susceptibility", disease.susceptibility)
    strengths, weights = densities.strength_weights(disease.strength)
    gain = highest = float(susceptibility.max()) or 1.0
    if disease.dispersion:
        mean = (strengths * weights).sum()
        strengths, weights = densities.dispersed(disease.dispersion)
        gain *= float(mean / (strengths * weights).sum())
    return Course(
        densities.period_weights(scenario, "disease.latency"),
        infectious_period,
        densities.infectiousness(scenario, len(infectious_period)),
        strengths,
        weights,
        by_age(scenario, "disease.symptoms", disease.symptoms),
        by_age(scenario, "disease.fatality", disease.fatality),
        susceptibility / highest,
        gain,
    )
