"""An engine's state to and from a checkpoint, and the policy changes that a branch may make."""

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seria_gpu.backends import Backend
from seria_gpu.backends.layout import dtype
from seria_gpu.errors import InputError, warn
from seria_gpu.interrupts import uninterrupted
from seria_gpu.models.agents.advice import Advice
from seria_gpu.models.agents.engine import Engine
from seria_gpu.models.agents.forgone import ContactBalance
from seria_gpu.results.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from seria_gpu.results.infections import InfectionTable, blocks_of
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import Contacts
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.idle import changed_keys
from seria_gpu.scenario.loading import parse_toml

_SCRATCH = {
    "counters", "roster", "rows", "kept_cases", "events", "leads", "survey", "rounds",
    "region_first", "reach", "cases", "logged_pairs", "daily_limits",
}  # fmt: skip
_STRUCTS = {"agents": "Agent", "cases": "Case", "plans": "Plan"}
# These tables are restored as saved, in case this machine's exp or cos rounds differently.
_PLANNED = ("plans", "profile", "profile_peak", "protection_left")

_CHANGEABLE_IN_DISEASE = ("disease.transmission_scale", "disease.imports_per_day")
_FIXED = (
    "model",
    "seed",
    "start_date",
    "population.",
    "disease.",
    "isolation.symptomatic",
    "vaccination.coverage",
    "output.contact_sample",
)
_FIXED_ONCE_WARNING = ("prevention.average_days", "prevention.response_")


def change_policy(engine: Engine, values: Mapping[str, Any]) -> None:
    scenario = engine.scenario.with_values(values)
    fixed = _FIXED + _FIXED_ONCE_WARNING * ("adherence" in engine.world)
    for key in changed_keys(scenario, engine.scenario):
        if key in _CHANGEABLE_IN_DISEASE:
            continue
        if key.startswith(fixed) or (key.startswith("regions") and ".schedule" not in key):
            raise scenario.error(f"{key} cannot change once a run has begun. Start a new run.")
    if scenario.settings.days < engine.day:
        raise scenario.error(f"days must be at least {engine.day}, which have been simulated.")
    if scenario.settings.tracing.window > (history := engine.world.fields.history):
        raise scenario.error(
            f"tracing.window may be {history} at most in this run, which keeps no more days. "
            "Start a new run with the longer window."
        )
    before = engine.scenario
    with uninterrupted():
        engine.configure(scenario)
    for concern in Advice(scenario, engine.places, engine.policy, engine.day, before).concerns():
        warn(concern)


def save(engine: Engine, path: str | os.PathLike[str], force: bool) -> None:
    world, ledger, backlog = engine.world, engine.ledger, engine.tracer.backlog
    if ledger.table is None:
        raise InputError("a checkpoint needs the infection table. Set output.infections = true.")
    arrays = {f"world.{name}": world.read(name) for name in world.buffers if name not in _SCRATCH}
    arrays["world.cases"] = np.sort(
        world.read("cases", engine.active_cases), order=["agent", "start"]
    )
    waiting = [np.stack(batch) for batch in backlog.batches]
    booked_days = np.flatnonzero(ledger.calendar.any(axis=(1, 2))).max(initial=0) + 1
    arrays.update(
        age_counts=engine.age_counts,
        notes=engine.notes,
        rate_at_dawn=engine.rate_at_dawn,
        contact_balance=engine.balance.books,
        surveys=np.array(engine.surveys, "i4"),
        calendar=ledger.calendar[:booked_days],
        by_age=ledger.by_age,
        by_bands=ledger.by_bands,
        backlog=np.concatenate([np.empty((2, 0), np.int64), *waiting], axis=1),
    )
    facts = {
        "day": engine.day,
        "history": world.fields.history,
        "digest": ledger.digest(),
        "first_contacts": engine.balance.first.model_dump(exclude={"mixing"}),
        "backlog_joined": backlog.joined,
        "backlog_served": backlog.served,
    }
    scenario = engine.scenario
    saved = Checkpoint(
        scenario.name,
        scenario.to_toml(),
        scenario.fetch_files(),
        facts,
        arrays,
        ledger.table.columns(),
    )
    write_checkpoint(path, force, saved)


def restore(
    path: str | os.PathLike[str],
    backend: Backend,
    make_table: Callable[[Scenario], InfectionTable | None],
) -> Engine:
    began = time.perf_counter()
    with read_checkpoint(path) as saved:
        files = Files(Path.cwd(), saved.files)
        scenario = Scenario(saved.name, parse_toml(saved.scenario, str(path)), files)
        engine = Engine(scenario, backend, make_table(scenario))
        for block in blocks_of(saved.infections):
            engine.ledger.recall(block)
        if engine.ledger.digest() != saved.facts["digest"]:
            raise ValueError("its infections do not match its digest")
        _restore_state(engine, saved)
    engine.setup_seconds = time.perf_counter() - began
    return engine


def _restore_state(engine: Engine, saved: Checkpoint) -> None:
    world, ledger, backlog = engine.world, engine.ledger, engine.tracer.backlog
    arrays, facts = saved.arrays, saved.facts
    held = {name[6:]: values for name, values in arrays.items() if name.startswith("world.")}
    for name, struct in _STRUCTS.items():
        held[name] = held[name].astype(dtype(struct), copy=False)
    cases = held.pop("cases")
    for name, values in held.items():
        world.put(name, values)
    engine.make_room(len(cases))
    world.write("cases", cases)
    engine.day, engine.active_cases, world.fields.history = (
        facts["day"],
        len(cases),
        facts["history"],
    )
    engine.age_counts, engine.notes = arrays["age_counts"], arrays["notes"][..., :2]
    # Version 1 kept none of these three, so they follow from the scenario last in force.
    first = Contacts(**facts["first_contacts"]) if "first_contacts" in facts else None
    engine.balance = ContactBalance(first or engine.scenario.settings.contacts, engine.age_counts)
    engine.balance.books = arrays.get("contact_balance", engine.balance.books)
    engine.rate_at_dawn = arrays.get("rate_at_dawn", engine.rate_at_dawn)
    engine.balance.living = engine.count_by_region(held["age"])
    engine.surveys = list(arrays["surveys"])
    ledger.calendar[: len(arrays["calendar"])] = arrays["calendar"]
    ledger.by_age[:], ledger.by_bands[:] = arrays["by_age"], arrays["by_bands"]
    backlog.joined, backlog.served = facts["backlog_joined"], facts["backlog_served"]
    backlog.batches.append((arrays["backlog"][0], arrays["backlog"][1].astype(np.uint32)))
    engine.configure(engine.scenario)
    for name in _PLANNED:
        if name in held:
            world.put(name, held[name])
