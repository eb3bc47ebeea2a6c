"""A sweep that lasts long enough to be interrupted."""

import functools
import shutil
import sqlite3

from seria_gpu import load_scenario, sweep

SLOW_SWEEP = [
    "sweep",
    "ct-cp",
    "--over",
    "app.adoption=0.2:1:4",
    "--replicates",
    "6",
    "--backend",
    "cpu",
    "--set",
    "population.size=20000",
    "--set",
    "days=250",
    "--json",
]


@functools.cache
def slow_digest():
    scenario = load_scenario("ct-cp", {"population.size": 20_000, "days": 250})
    over = {"app.adoption": {"from": 0.2, "to": 1, "steps": 4}}
    return sweep(scenario, over, replicates=6, backend="cpu", workers=1).summary["digest"]


def runs_in_journal(path):
    """Reads a copy, since the sweep holds the lock."""
    try:
        with sqlite3.connect(shutil.copy(path, path.with_suffix(".copy"))) as copy:
            return copy.execute("SELECT count(*) FROM runs").fetchone()[0]
    except (OSError, sqlite3.Error):
        return 0
