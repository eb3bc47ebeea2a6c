"""A vaccine's doses in their order, each with what it keeps from the one before."""

from dataclasses import dataclass

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs.by_age import by_age
from seria_gpu.scenario import Scenario, timeline

_KEPT = ("efficacy", "severe_efficacy", "waning_days", "severe_waning_days")


@dataclass(frozen=True)
class Dose:
    name: str
    key: str
    after: int  # days from the one before
    start: int
    uptake: Array  # by single year of age
    efficacy: float
    severe_efficacy: float | None
    waning_days: float | None
    severe_waning_days: float | None


def read_doses(scenario: Scenario) -> tuple[Dose, ...]:
    first = scenario.settings.vaccination
    uptake = by_age(scenario, "vaccination.uptake", first.uptake)
    doses = [Dose("", "vaccination", 0, 0, uptake, *(getattr(first, name) for name in _KEPT))]
    for name, own in first.later_doses.items():
        key = f"vaccination.later_doses.{name}"
        if not name.isidentifier():
            raise scenario.error(f"{key}: it names a series, so use only letters, digits and _.")
        start = timeline.day_of(scenario, f"{key}.start", own.start)
        kept = (getattr(doses[-1] if getattr(own, k) is None else own, k) for k in _KEPT)
        uptake = by_age(scenario, f"{key}.uptake", own.uptake)
        doses.append(Dose(name, key, own.after, start, uptake, *kept))
    for dose in doses:
        if dose.severe_efficacy is not None and dose.severe_efficacy < dose.efficacy:
            overall = 1 - (1 - dose.efficacy) * (1 - dose.severe_efficacy)
            raise scenario.error(
                f"{dose.key}.severe_efficacy is {dose.severe_efficacy:g}, below its efficacy of "
                f"{dose.efficacy:g}. As in trials, it includes the infections prevented. Raise it: "
                f"if it was meant for those who are infected all the same, to {overall:.4g}."
            )
    return tuple(doses)
