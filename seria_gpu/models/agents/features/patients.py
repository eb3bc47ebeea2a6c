"""What the user is told about patients: warnings beforehand, and their table afterwards."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.by_age import ages_named
from seria_gpu.models.agents.inputs.care import Care
from seria_gpu.results import Group, Variable
from seria_gpu.scenario.idle import Idle

_WORTH_SAYING = 0.02  # of admissions


def idle_keys(inputs: Inputs) -> Iterator[Idle]:
    own, care = inputs.settings.hospital, inputs.care
    admits = care is not None and care.admission.any()
    if not (admits or inputs.course.fatality.any()):
        yield Idle(["variants.*.severity"], "nobody dies or is admitted")
    if not (care and admits):
        names = tuple(type(own).model_fields.keys() - {"admission"})
        reason = 'nobody is admitted. Set hospital.admission, to a share or to "covid-19"'
        yield Idle([f"hospital.{name}" for name in names], reason)
        return
    if not care.critical.any():
        names = ("critical_delay", "critical_stay", "critical_beds", "risk_without_critical_bed")
        yield Idle([f"hospital.{name}" for name in names], "hospital.critical is 0")
    if (care.critical == 1).all():
        yield Idle(["hospital.stay"], "every patient needs critical care")
    if own.beds is None:
        yield Idle(["hospital.risk_without_bed"], "hospital.beds is not set")
    if own.beds is None and own.critical_beds is None:
        yield Idle(["hospital.risk_without_critical_bed"], "hospital.critical_beds is not set")
    if not inputs.course.fatality.any():
        names = ("deaths_outside", "risk_without_bed", "risk_without_critical_bed")
        yield Idle([f"hospital.{name}" for name in names], "disease.fatality is 0")


def _share_dying_first(inputs: Inputs, care: Care) -> float:
    """Of fatal cases who need a bed. The delays to admission and to death share their draw."""
    admitted, dead = (np.cumsum(care.periods[k]) for k in ("hospital.delay", "disease.death_delay"))
    if len(dead):
        draws = np.linspace(0, 1, 202)[1:-1]
        return float(np.mean(np.searchsorted(dead, draws) < np.searchsorted(admitted, draws)))
    period, onset = inputs.course.infectious_period, round(inputs.settings.disease.onset * C.HOURS)
    hours = np.arange(len(period)) - onset
    return float(1 - period @ np.interp(hours, np.arange(len(admitted)), admitted, left=0))


def concerns(inputs: Inputs) -> Iterator[str]:
    care, fatality, ages = inputs.care, inputs.course.fatality, inputs.ages
    if not (care and (admissions := ages @ care.admission[0])):
        return
    beyond = np.maximum(
        fatality * (1 - inputs.settings.hospital.deaths_outside) - care.admission[0], 0
    )
    if ages @ beyond > _WORTH_SAYING * (ages @ fatality):
        yield (
            f"disease.fatality exceeds hospital.admission at age {ages_named(beyond > 0)}, so "
            f"{ages @ care.deaths_outside[0] / (ages @ fatality):.0%} of deaths are outside "
            "hospital."
        )
    early = _share_dying_first(inputs, care)
    if (lost := early * (ages @ (fatality - care.deaths_outside[0])) / admissions) > _WORTH_SAYING:
        yield (
            f"{early:.0%} of deaths come before hospital.delay has passed, so {lost:.0%} fewer are "
            "admitted than hospital.admission says. Set a longer disease.death_delay."
        )


def table(inputs: Inputs, patients: Array, days: int) -> Group:
    """All who have asked for a bed. A day is -1 for what has not happened."""
    patients = patients[patients["admission_day"] < days]
    flags = patients["flags"]
    died, admitted = flags & C.FATAL != 0, flags & C.GOT_BED != 0

    def day(values: Array, happened: Array) -> Variable:
        return Variable(
            ("patient",), np.where(happened & (values < days), values.astype("i2"), -1), "days"
        )

    def column(name: str, kind: str, units: str = "", labels: tuple[str, ...] = ()) -> Variable:
        return Variable(("patient",), patients[name].astype(kind), units, labels)

    leaving = np.where(died, patients["death_day"], patients["leaving_day"])
    return Group(
        {
            "agent": column("agent", "i4"),
            "infection_row": column("row", "i4"),
            "age": column("age", "i1", "years"),
            "region": column("region", "u1", labels=tuple(each.name for each in inputs.regions)),
            "variant": column("variant", "u1", labels=inputs.variants.names),
            "arrival_day": column("admission_day", "i2", "days"),
            "admitted": Variable(("patient",), admitted.astype("u1")),
            "turned_away": Variable(("patient",), (flags & C.TURNED_AWAY != 0).astype("u1")),
            "critical_day": day(patients["critical_day"], flags & C.GOT_CRITICAL_BED != 0),
            "leaving_day": day(leaving, admitted),
            "death_day": day(patients["death_day"], died),
        }
    )
