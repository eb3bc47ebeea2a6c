"""Checkpoints of format version 1, which kept one flat set of arrays and one plan a day."""

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import dtype
from seria_gpu.results.checkpoint import Checkpoint

_OWNERS = {
    "population": "age cohabitants age_counts",
    "contacts": "mixing",
    "disease": "latency_cdf duration_cdf immunity_cdf strength_cdf strength_value profile "
    "profile_peak no_hit symptom_chance death_chance",
    "infections": "first_row cases calendar by_age by_bands",
    "tracing": "release_day",
    "prevention": "adherence cut warned_bits logged indirect",
    "vaccination": "dose_day protection_left",
}


def _plans(old: Array, struct: str, **renamed: str) -> Array:
    plans = np.zeros(old.shape, dtype(struct))
    for field in plans.dtype.names or ():
        plans[field] = old[renamed.get(field, field)]
    return plans


def _health(agents: Array) -> Array:
    """The word of somebody never infected now holds their household."""
    health, household = agents["health"], agents["household"].astype(np.uint64)
    return np.where(health == np.uint64(1 << 63), health | household << np.uint64(15), health)


def migrated(saved: Checkpoint) -> dict[str, Array]:
    old = {name.removeprefix("world."): values for name, values in saved.arrays.items()}
    facts, regions = saved.facts, len(old["age_counts"])
    plans, tallies = old["plans"].reshape(-1, regions + 1), old["tallies"].reshape(-1, 4)
    local = plans[:, :-1]
    arrays = {
        f"{owner}.{name}": old[name]
        for owner, names in _OWNERS.items()
        for name in old.keys() & names.split()
    }
    if "immunity_cdf" in old:
        arrays["infections.households"] = old["agents"]["household"]
    if "release_day" in old:
        arrays["tracing.quarantined"] = tallies[:, 1]
    if "adherence" in old:
        arrays["prevention.plans"] = _plans(local, "WarningPlan", running="warnings")
        arrays["prevention.tallies"] = tallies[:, [0, 2]]
    detection = [local["detect_asymptomatic"], local["detect_symptomatic"]]
    return arrays | {
        "population.health": _health(old["agents"]),
        "population.next": old["agents"]["next"],
        "contacts.plans": _plans(plans, "ContactPlan"),
        "contacts.history": np.array([facts["history"]]),
        "detection.chances": np.stack(detection, axis=2),
        "app.plans": _plans(local, "AppPlan"),
        "tracing.tickets": np.array([facts["backlog_joined"], facts["backlog_served"]]),
        "tracing.finds": old["backlog"],
        "tracing.waiting": old["notes"][: facts["day"], 0, 1].astype(np.int64),
        "vaccination.given": old["notes"][..., 0].astype(np.int64),
        "sample.days": old["surveys"],
    }
