"""The figures of features that a result's scenarios do not use, which tables leave out."""

from typing import Any

from seria_gpu.results.stored_scenario import StoredScenario
from seria_gpu.scenario.idle import is_within
from seria_gpu.scenario.keys import flattened

_FEWER_CONTACTS = ("prevention.enabled", "schedule.contact_rate")
# Each figure, and the keys of which any one switches its feature on.
_SWITCHES = {
    "quarantine_days": ("tracing.manual", "tracing.digital"),
    "peak_backlog": ("tracing.manual_capacity",),
    "warned_share": ("prevention.enabled",),
    "contacts_forgone": _FEWER_CONTACTS,
    "vaccinated": ("vaccination.coverage", "vaccination.doses_per_day", "schedule.doses_per_day"),
    "peak_critical_care": ("hospital.critical",),
    "faded_out": (),  # a mishap, which is shown only if it happens
    "tests_refused": ("testing.tests_per_day", "schedule.tests_per_day"),
    "infections_by_setting.imported": ("disease.imports_per_day", "schedule.imports_per_day"),
}


def _is_on(keys: tuple[str, ...], scenario: StoredScenario) -> bool:
    is_set = any(value and is_within(key, keys) for key, value in scenario.values.items())
    return is_set or any(map(scenario.varies, keys))


def _of_whole(name: str) -> str:
    """The figure of which this may be a region's part."""
    return name.split(".", 2)[-1] if name.startswith("regions.") else name


def figures_off(points: list[dict[str, Any]], scenarios: list[StoredScenario]) -> set[str]:
    """A figure that is not 0 is always shown, since a trigger or a branch can switch it on."""
    if scenarios[0].model != "agents":
        return set()
    off = {
        name
        for name, keys in _SWITCHES.items()
        if not any(_is_on(keys, scenario) for scenario in scenarios)
    }
    for point in points:
        off -= {_of_whole(name) for name, value in flattened(point).items() if value}
    return off | ({"usual_contacts"} if "contacts_forgone" in off else set())


def without(values: dict[str, Any], off: set[str]) -> dict[str, Any]:
    """A point's figures less those that are off, in its regions and statistics too."""
    kept = {}
    for name, value in values.items():
        if _of_whole(name) in off:
            continue
        if name == "regions":
            value = {region: without(own, off) for region, own in value.items()}
        elif name == "statistics":
            value = without(value, off)
        elif name == "infections_by_setting":
            value = {k: v for k, v in value.items() if f"{name}.{k}" not in off}
        kept[name] = value
    return kept
