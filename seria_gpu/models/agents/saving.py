"""An engine's state to and from a checkpoint, and the policy changes that a branch may make."""

import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from seria_gpu.backends import Backend
from seria_gpu.errors import InputError, warn
from seria_gpu.models.agents.advice import concerns
from seria_gpu.models.agents.checkpoint_v1 import migrated
from seria_gpu.models.agents.engine import Engine
from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.results.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from seria_gpu.results.infections import InfectionTable, blocks_of
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.idle import changed_keys, is_within
from seria_gpu.scenario.loading import parse_toml


def change_policy(engine: Engine, values: Mapping[str, Any]) -> None:
    before, today = engine.inputs.scenario, engine.day
    scenario = before.with_values(values)
    fixed = ["model", "seed", "start_date"]
    fixed += [key for feature in engine.features.values() for key in feature.fixed_keys()]
    for key in changed_keys(scenario, before):
        if is_within(key, fixed) and not (key.startswith("regions.") and ".schedule." in key):
            raise scenario.error(f"{key} cannot change once a run has begun. Start a new run.")
    if scenario.settings.days < today:
        raise scenario.error(f"days must be at least {today}, which have been simulated.")
    engine.plan(read_inputs(scenario))
    for concern in concerns(Review(engine.inputs, today, before)):
        warn(concern)


def save(engine: Engine, path: str | os.PathLike[str], force: bool) -> None:
    ledger, scenario = engine.ledger, engine.inputs.scenario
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
        engine.plan(inputs)
        engine.world.resuming = False
    engine.setup_seconds = time.perf_counter() - began
    return engine
