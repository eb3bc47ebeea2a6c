"""What a release promises: digests, names, flags, keys and fields.

`python tests/released.py > tests/data/release-N.json` records them. A record never changes.
"""

import inspect
import json
import os
import tempfile

import typer
from helpers import EVERYTHING, SMALL, STRATEGIES, simulate
from typer.testing import CliRunner

import seria_gpu
from seria_gpu.cli import app
from seria_gpu.scenario import shipped_scenarios
from seria_gpu.scenario.keys import all_keys, flattened
from seria_gpu.scenario.scenario import SCHEMAS
from seria_gpu.tables.options import TableSource

DATED = {"start_date": "2020-03-01"}
NOBODY_DIES = {"disease.fatality": 0}
FEATURES = {
    "ages": ("no-app", {"population.ages": "india-2020", "population.household_sizes": [1, 3, 2]}),
    "mixing": ("ct", {"contacts.mixing": "schools-open", "contacts.per_day": 9}),
    "calendar": ("cp", DATED | {"contacts.weekend": 0.4, "contacts.seasonality": 0.3}),
    "periods": ("s1-agents", {}),
    "deaths": ("ct-cp", {"disease.fatality": 0.15, "disease.transmission_scale": 2}),
    "waning": ("ct", {"disease.immunity_days": 4, "disease.transmission_scale": 2}),
    "imports": ("no-app", {"disease.imports_per_day": 2.5}),
    "detection": ("mct", {"detection.asymptomatic": 0.4, "detection.delay": 1}),
    "no isolation": ("ct", {"isolation.symptomatic": False, "isolation.leak": 0.3}),
    "backlog": ("mct", {"tracing.manual_capacity": 1, "tracing.recursive": True}),
    "households": ("ct", {"tracing.whole_household": True, "tracing.window": 20}),
    "spans": ("ct-cp", {"tracing.start": 9, "prevention.start": 4, "prevention.end": 25}),
    "indirect limit": ("rcp", {"prevention.indirect_limit": 4, "prevention.average_days": 3}),
    "percentile": ("rcp", {"prevention.auto_quantile": 0.8}),
    "coverage": ("no-app", {"vaccination.coverage": 0.4, "vaccination.waning_days": 15}),
    "doses": (
        "no-app",
        NOBODY_DIES | {"vaccination.doses_per_day": 30.5, "vaccination.priority": ["65+", "0-30"]},
    ),
    "lockdown": ("cp", {"schedule.contact_rate": [[8, 0.3], [25, 1.5]], "schedule.lag": 4}),
    "schedules": (
        "ct",
        {
            "schedule.mixing": [[10, "schools-open"]],
            "schedule.adoption": [[12, 0.9]],
            "schedule.detection_symptomatic": [[15, 0.5]],
            "schedule.imports_per_day": [[20, 3]],
        },
    ),
    "regions": (
        "ct-cp",
        {
            "population.size": None,
            "regions": {"a": {"size": 2000}, "b": {"size": 1001, "ages": "italy-2020"}},
            "regions.b.schedule.contact_rate": [[10, 0.5]],
            "contacts.between_regions": 0.1,
        },
    ),
    "many tiles": ("ct-cp", {"population.size": 70_001, "days": 25}),
    "ensemble": ("ct", {"replicates": 3}),
    "uncertain": (
        "ct",
        {"replicates": 3, "app.adoption": {"distribution": "uniform", "low": 0.2, "high": 0.9}},
    ),
}
RUNS = {
    **{name: (name, SMALL) for name in STRATEGIES},
    **{name: (base, SMALL | values) for name, (base, values) in FEATURES.items()},
    "everything": (None, EVERYTHING | NOBODY_DIES),
    **{name: (name, {}) for name in ("sir", "seir", "seicar-travel", "seicar-travel-published")},
    "gonorrhoea": ("gonorrhoea", {"burn_in.duration": 20}),
    "school": ("school-covid", {"isolation.days": 2}),
}
_SMALL = "--set population.size=2000 --set days=45 --set disease.initial_share=0.02"
COMMANDS = {
    "run": f"run ct-cp {_SMALL} --checkpoint saved.h5 --checkpoint-day 5",
    "resume": "resume saved.h5",
    "regions": "run italy-spain --set days=2",
    "compartments": "run seir",
    "school": "run school-covid",
    "ensemble": f"run ct {_SMALL} --replicates 2",
    "sweep": f"sweep ct {_SMALL} --over app.adoption=0.2,0.8",
    "compare": f"compare no-app ct {_SMALL} --replicates 2",
    "calibrate": "calibrate boarding-school --target r0=4 --set calibrate.generations=2",
    "check agents": "check italy-spain",
    "check compartments": "check boarding-school",
    "check school": "check school-covid",
}


def digest_of(run, more):
    name, values = RUNS[run]
    return simulate(name, values | more).summary["digest"]


def fields_of_commands():
    """Run in the working folder."""
    fields = {}
    for name, command in COMMANDS.items():
        printed = json.loads(CliRunner().invoke(app, [*command.split(), "--json"]).stdout)
        if "points" in printed:
            printed["points"] = printed["points"][0]
        fields[name] = sorted(flattened(printed))
    return fields


def arrays():
    runs = ("everything", "ensemble", "uncertain", "seir", "school")
    return {
        run: sorted(
            f"{title}/{name} {group.dims(name)}"
            for title, group in simulate(*RUNS[run]).groups.items()
            for name in group
        )
        for run in runs
    }


def parameters():
    """Of each public call: the positional ones in order, and then the keywords."""
    calls = {name: getattr(seria_gpu, name) for name in seria_gpu.__all__ if name.islower()}
    calls["Simulation"] = seria_gpu.Simulation
    for owner, names in {
        seria_gpu.Simulation: ("load", "step", "set_policy", "save", "result", "run"),
        seria_gpu.Scenario: ("with_values", "to_toml"),
        seria_gpu.Result: ("save", "close"),
    }.items():
        calls |= {f"{owner.__name__}.{name}": getattr(owner, name) for name in names}
    return {
        name: [
            f"{'*' if each.kind == each.KEYWORD_ONLY else at} {each.name} {each.default}"
            for at, each in enumerate(inspect.signature(call).parameters.values())
        ]
        for name, call in calls.items()
        if callable(call)
    }


def names():
    commands = typer.main.get_command(app).commands
    return {
        "python": seria_gpu.__all__,
        "scenarios": list(shipped_scenarios()),
        "table options": list(TableSource.model_fields),
        **{f"{model} keys": list(all_keys(schema)) for model, schema in SCHEMAS.items()},
        **{
            f"seria {name}": [flag for each in command.params for flag in each.opts if "-" in flag]
            for name, command in commands.items()
        },
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record = {
            "digests": {run: digest_of(run, {}) for run in RUNS},
            "surface": {
                each.__name__: each() for each in (names, parameters, arrays, fields_of_commands)
            },
        }
    print(json.dumps(record))
