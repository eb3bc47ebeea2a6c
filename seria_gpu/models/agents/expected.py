"""The diagnoses, patients and deaths that a run's infections lead to on average.

Where an agent stands for many people, the drawn ones are far noisier than a nation's. These are
the means of what `take_test` and `plan_care` draw, given each infection's age, variant and time.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.care import fatality_by_variant
from seria_gpu.models.agents.inputs.tests import reports_tests
from seria_gpu.results.infections import Columns
from seria_gpu.scenario.keys import flattened

OF_SEVERE_CASES = ("deaths", "D", "admissions", "in_hospital", "in_critical_care", "beds_needed")
SERIES = ("diagnoses", *OF_SEVERE_CASES)
_POINTS = 2048
_KINDS_OF_CASE = ("symptomatic", "asymptomatic")


def covers(inputs: Inputs, name: str) -> bool:
    """The infection table does not say who was protected, or who got a test."""
    if name == "diagnoses":
        changed = [key for each in inputs.settings.triggers for key in flattened(each.set)]
        return not (reports_tests(inputs.settings) or any("detection" in key for key in changed))
    return name in SERIES and all(d.severe_efficacy in (None, d.efficacy) for d in inputs.doses)


def typical_chance(inputs: Inputs, name: str) -> float:
    """What one infection adds to a series, among those who add most. 1 if it is drawn."""
    if not covers(inputs, name):
        return 1.0
    chances = inputs.course.fatality
    if name == "diagnoses":
        shares = [inputs.schedules[f"detection_{k}"].daily.mean() for k in _KINDS_OF_CASE]
        chances = shares[0] * inputs.course.symptoms + shares[1] * (1 - inputs.course.symptoms)
    elif inputs.care and name not in ("deaths", "D"):
        chances = inputs.care.admission[0] * (inputs.care.critical if "critical" in name else 1)
    return float(inputs.ages @ chances**2 / (inputs.ages @ chances or 1)) or 1.0


@cache
def _lattice() -> Array:
    """Four draws for each point, which fill their cube evenly (Richtmyer's sequence)."""
    steps = np.array([1 / _POINTS, *np.sqrt([2, 3, 5])])
    return np.outer(steps, np.arange(_POINTS) + 0.5) % 1


def _hours(weights: Array, draws: Array) -> Array:
    return np.searchsorted(np.cumsum(weights) / weights.sum(), draws)


@dataclass
class Expected:
    """Of the rows in `infections`, in agents."""

    inputs: Inputs
    infections: Columns

    @cached_property
    def _onsets(self) -> Array:
        """Infections by day of onset, and by variant and age."""
        rows, settings = self.infections, self.inputs.settings
        onset = rows["hour"] + rows["latency_hours"] + round(settings.disease.onset * C.HOURS)
        kinds = len(self.inputs.variants.names) * C.AGES
        kind = np.asarray(rows.get("variant", 0), int) * C.AGES + rows["age"]
        counts = np.bincount(onset // C.HOURS * kinds + kind, minlength=settings.days * kinds)
        return np.pad(counts, (0, -len(counts) % kinds)).reshape(-1, kinds).astype(float)

    def _after(self, chances: Array, days: Array, happens: Array | bool = True) -> Array:
        """Events a day, each so many days after an onset. The chances are by variant and age."""
        earliest = min(int(days.min()), 0)  # infectiousness may end before onset is due
        spread = np.bincount(days - earliest, np.broadcast_to(happens, days.shape)) / _POINTS
        by_onset = np.einsum("dk,k", self._onsets, chances.ravel())  # BLAS's sums vary by thread
        return np.convolve(by_onset, spread)[-earliest:][: self.inputs.settings.days]

    @cached_property
    def _course(self) -> dict[str, Array]:
        """Hours from the midnight before onset."""
        shared, stay, critical, hour = _lattice()
        inputs, onset = self.inputs, (hour * C.HOURS).astype(int)
        periods = inputs.care.periods if inputs.care else {}
        if len(periods.get("disease.death_delay", ())):
            death = _hours(periods["disease.death_delay"], shared)
        else:
            until_onset = round(inputs.settings.disease.onset * C.HOURS)
            death = _hours(inputs.course.infectious_period, stay) - until_onset
        course = {"death": onset + death}
        if periods:
            course["admission"] = admission = onset + _hours(periods["hospital.delay"], shared)
            course["leaves_ward"] = admission + _hours(periods["hospital.stay"], stay)
            course["critical"] = admission + _hours(periods["hospital.critical_delay"], critical)
            course["leaves_critical"] = course["critical"] + _hours(
                periods["hospital.critical_stay"], stay
            )
        return course

    def _patients(self, chances: Array, first: str, last: str, is_level: bool) -> Array:
        begins, ends = self._course[first], self._course[last]
        arrivals = self._after(chances, begins // C.HOURS, begins <= ends)
        if not is_level:
            return arrivals
        return np.cumsum(arrivals - self._after(chances, ends // C.HOURS, begins <= ends))

    def _diagnoses(self) -> Array:
        rows, inputs, settings = self.infections, self.inputs, self.inputs.settings
        hours, found = settings.days * C.HOURS, np.zeros(settings.days)
        wait = sum(
            round(days * C.HOURS) for days in (settings.disease.onset, settings.detection.delay)
        )
        symptoms = inputs.course.symptoms[rows["age"]]
        for kind, chances in zip(_KINDS_OF_CASE, (symptoms, 1 - symptoms), strict=True):
            shares = inputs.schedules[f"detection_{kind}"].daily
            for region in np.flatnonzero(shares.any(axis=0)):
                infected = np.bincount(
                    rows["hour"] + wait, chances * (rows["region"] == region), hours
                )
                due = np.convolve(infected, inputs.course.latency)[:hours]
                found += due.reshape(-1, C.HOURS).sum(axis=1) * shares[:, region]
        return found

    def series(self, name: str) -> Array:
        """As if there were a bed for everybody."""
        if name == "diagnoses":
            return self._diagnoses()
        fatality = fatality_by_variant(self.inputs.course, self.inputs.variants)
        if name in ("deaths", "D"):
            deaths = self._after(fatality, self._course["death"] // C.HOURS)
            return deaths.cumsum() if name == "D" else deaths
        care = self.inputs.care
        assert care
        dying = fatality - care.deaths_outside
        living, is_level = care.admission - dying, name != "admissions"
        if name == "in_critical_care":
            paths = [
                (dying * care.critical, "critical", "death"),
                (living * care.critical, "critical", "leaves_critical"),
            ]
        else:
            paths = [
                (dying, "admission", "death"),
                (living * (1 - care.critical), "admission", "leaves_ward"),
                (living * care.critical, "admission", "leaves_critical"),
            ]
        return np.sum([self._patients(*path, is_level) for path in paths], axis=0).clip(0)
