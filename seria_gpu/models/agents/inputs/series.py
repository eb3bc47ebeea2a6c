"""The daily counts that a run will have, known before it starts."""

from typing import Any

from seria_gpu.models.agents.inputs.tests import reports_tests
from seria_gpu.scenario.agents import AgentSettings

_ALWAYS = (
    "S", "E", "I", "A", "R", "D", "new_infections", "imported", "diagnoses", "deaths", "isolated",
    "quarantined", "warned", "vaccinated", "contacts_forgone", "backlog",
)  # fmt: skip
_OF_HOSPITALS = ("admissions", "in_hospital", "in_critical_care", "turned_away", "beds_needed")
OF_TESTS = ("tests", "positive_tests", "false_positives", "tests_refused")
OF_EVERYBODY = ("backlog", "beds", "critical_beds")  # not kept by region


def _optional(settings: AgentSettings) -> dict[str, tuple[tuple[str, ...], bool]]:
    """By the key that brings them: the names, and whether it is set."""
    later, hospital = settings.vaccination.later_doses, settings.hospital
    admits = hospital.admission is not None
    return {
        "hospital.admission": (_OF_HOSPITALS, admits),
        **{
            f"hospital.{name}": ((name,), admits and getattr(hospital, name) is not None)
            for name in ("beds", "critical_beds")
        },
        "vaccination.later_doses": (("doses", *(f"vaccinated_{n}" for n in later)), bool(later)),
        "testing.symptomatic or a [screening.NAME]": (OF_TESTS, reports_tests(settings)),
        "[places]": (
            tuple(
                f"{name}_{count}" for name in settings.places for count in ("infections", "absent")
            ),
            True,
        ),
    }


def count_names(settings: AgentSettings) -> list[str]:
    return [*_ALWAYS, *(name for names, on in _optional(settings).values() if on for name in names)]


def keys_for_same_counts(settings: AgentSettings) -> dict[str, Any]:
    """The least that another scenario needs to have these counts too."""
    later = {name: {"after": 1} for name in settings.vaccination.later_doses}
    hospital = {name: 1 for name in count_names(settings) if name in ("beds", "critical_beds")}
    hospital |= {} if settings.hospital.admission is None else {"admission": 0}
    return {
        "disease": {"fatality": 0},
        "hospital": hospital,
        "vaccination": {"later_doses": later},
        "places": {name: {"size": 2, "per_day": 0, "staff": 0} for name in settings.places},
        "testing": {"other_illness": 0.01 * reports_tests(settings)},
    }


def absent_counts(settings: AgentSettings) -> dict[str, str]:
    """Those that it will lack, each with the key that it needs."""
    off = {key: names for key, (names, on) in _optional(settings).items() if not on}
    return {name: key for key, names in off.items() for name in names}


def empty_counts(settings: AgentSettings) -> dict[str, str]:
    """Those that it has, but that stay at 0, each with the keys that it needs."""
    tracing, vaccination = settings.tracing, settings.vaccination
    doses = vaccination.coverage or vaccination.doses_per_day or settings.schedule.doses_per_day
    limited = tracing.manual and tracing.manual_capacity is not None
    rationed = settings.testing.tests_per_day is not None or settings.schedule.tests_per_day
    needs = {
        "tests_refused": ("testing.tests_per_day", rationed),
        "quarantined": ("tracing.manual or tracing.digital", tracing.manual or tracing.digital),
        "backlog": ("tracing.manual and tracing.manual_capacity", limited),
        "warned": ("prevention.enabled", settings.prevention.enabled),
        "vaccinated": ("vaccination.coverage or vaccination.doses_per_day", doses),
    }
    return {name: keys for name, (keys, on) in needs.items() if not on}
