"""An engine's state to and from a checkpoint, and the policy changes that a branch may make."""

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from seria_gpu.backends import Backend
from seria_gpu.errors import InputError, listed, warn
from seria_gpu.interrupts import uninterrupted
from seria_gpu.models.agents.advice import concerns
from seria_gpu.models.agents.checkpoint_v1 import migrated
from seria_gpu.models.agents.engine import Engine
from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.models.agents.inputs.triggers import about, displaced, first_fixed
from seria_gpu.results.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from seria_gpu.results.infections import InfectionTable, blocks_of
from seria_gpu.scenario import Scenario, implied
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.idle import changed_keys, is_within
from seria_gpu.scenario.loading import parse_toml
from seria_gpu.scenario.scenario import from_python


def change_policy(engine: Engine, values: Mapping[str, Any]) -> None:
    policy, today = engine.policy, engine.day
    before, scenario = (
        policy.base,
        policy.base.with_values({**implied.held(policy.base), **values, **displaced(values)}),
    )
    changed = changed_keys(scenario, before)
    fixed = [key for feature in engine.features.values() for key in feature.fixed_keys()]
    if key := first_fixed(changed, fixed):
        raise scenario.error(f"{key} cannot change once a run has begun. Start a new run.")
    if scenario.settings.days < today:
        raise scenario.error(f"days must be at least {today}, which have been simulated.")
    found = concerns(Review(read_inputs(scenario), today, before), engine.contacts.fields.history)
    given = {key: from_python(value) for key, value in values.items() if key != "days"}
    with uninterrupted():
        policy.branch(scenario, given if set(changed) - {"days"} else {})
    for rule in policy.rules_in_force(scenario):
        if held := [key for key in rule.values if any(is_within(k, [key]) for k in given)]:
            problem = f"it is in force and sets {listed(held)}, so the new value waits for its end."
            found.append(about(rule.name, problem))
    for concern in found:
        warn(concern)


def save(engine: Engine, path: str | os.PathLike[str], force: bool) -> None:
    ledger, scenario = engine.ledger, engine.policy.base
    if ledger.table is None:
        raise InputError("a checkpoint needs the infection table. Set output.infections = true.")
    saved = Checkpoint(
        name=scenario.name,
        scenario=scenario.to_toml(),
        files=scenario.fetch_files(),
        facts={"day": engine.day, "digest": ledger.digest()},
        arrays={
            f"{owner}.{name}": values
            for owner, feature in engine.features.items()
            for name, values in feature.state().items()
        },
        infections=ledger.table.columns(),
    )
    write_checkpoint(path, force, saved)


def restore(
    path: str | os.PathLike[str],
    choose_backend: Callable[[Scenario], Backend],
    make_table: Callable[[Scenario], InfectionTable | None],
) -> Engine:
    began = time.perf_counter()
    with read_checkpoint(path) as saved:
        files = Files(Path.cwd(), saved.files)
        scenario = Scenario(saved.name, parse_toml(saved.scenario, str(path)), files)
        inputs = read_inputs(scenario)
        engine = Engine(inputs, choose_backend(scenario), make_table(scenario))
        for block in blocks_of(saved.infections):
            engine.ledger.recall(block)
        if engine.ledger.digest() != saved.facts["digest"]:
            raise ValueError("its infections do not match its digest")
        arrays = migrated(saved) if "world.agents" in saved.arrays else saved.arrays
        engine.world.day = engine.world.fields.day = saved.facts["day"]
        for owner, feature in engine.features.items():
            own = (name for name in arrays if name.startswith(f"{owner}."))
            feature.restore(inputs, {name.partition(".")[2]: arrays[name] for name in own})
        engine.world.resuming = True
        engine.plan(engine.policy.inputs_in_force(scenario))
        engine.world.resuming = False
    engine.setup_seconds = time.perf_counter() - began
    return engine
