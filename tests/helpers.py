import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from seria_gpu import SeriaWarning, load_scenario, run
from seria_gpu.backends import CpuBackend
from seria_gpu.models.agents.engine import start_engine
from seria_gpu.results.infections import MemoryTable

ROOT = Path(__file__).parent.parent
SERIA = [sys.executable, "-m", "seria_gpu"]
STRATEGIES = ("no-app", "mct", "ct", "rct", "cp", "rcp", "ct-cp")
SMALL = {"population.size": 3000, "days": 40, "disease.initial_share": 0.03}
# Every feature at once.
EVERYTHING = {
    "days": 45,
    "start_date": "2020-03-01",
    "regions.north": {"size": 1500, "ages": "italy-2020", "initial_cases": 60},
    "regions.south": {
        "size": 901,
        "schedule": {"contact_rate": [[10, 1.4]], "adoption": [[0, 0.8]]},
    },
    "contacts.between_regions": 0.1,
    "contacts.weekend": 0.6,
    "contacts.seasonality": 0.2,
    "disease.transmission_scale": 1.5,
    "disease.immunity_days": 6,
    "disease.imports_per_day": 1.5,
    "disease.fatality": 0.1,
    "detection.asymptomatic": 0.3,
    "app.adoption": 0.5,
    "schedule.contact_rate": [[15, 0.5], ["2020-03-30", 0.9]],
    "schedule.lag": 3,
    "schedule.mixing": [[12, "schools-open"], [30, "schools-closed"]],
    "schedule.detection_symptomatic": [[20, 0.7]],
    "tracing.manual": True,
    "tracing.digital": True,
    "tracing.recursive": True,
    "tracing.manual_capacity": 2,
    "tracing.start": 5,
    "tracing.end": 40,
    "prevention.enabled": True,
    "prevention.recursive": True,
    "prevention.indirect_limit": 4,
    "prevention.start": 3,
    "prevention.end": 35,
    "vaccination.coverage": 0.05,
    "vaccination.doses_per_day": 7.5,
    "vaccination.waning_days": 20,
    "output.contact_sample": 30,
}
# With hospitals, variants, later doses and triggers too. EVERYTHING's digest is a released one.
AND_MORE = EVERYTHING | {
    "population.represents": 7203,
    "regions.north": {"size": 1500, "ages": "italy-2020", "initial_cases": 180},
    "disease.imports_per_day": 4.5,
    "disease.transmission_scale": 2.5,
    "disease.immunity_days": 25,
    "disease.symptoms": 0.6,
    "disease.immune": {"0-39": 0.05, "40+": 0.2},
    "disease.susceptibility": {"0-19": 0.6, "20+": 1.2},
    "disease.asymptomatic_infectiousness": 0.7,
    "disease.dispersion": 2,
    "disease.latency": {"mean": 3, "sd": 1.5},
    "disease.infectious_period": 8,
    "disease.death_delay": {"mean": 9, "sd": 4},
    "hospital": {
        "admission": 0.3, "critical": 0.4, "delay": 2, "stay": {"mean": 5, "sd": 3},
        "critical_delay": 1, "critical_stay": 6, "deaths_outside": 0.2, "beds": 75,
        "critical_beds": 21,
    },
    "variants.alpha": {
        "transmission": 1.5, "severity": 1.3, "escape": 0.6, "vaccine_escape": 0.5, "start": 12,
        "initial_cases": 90, "imports_per_day": 2,
    },
    "tracing.manual_capacity": 6,
    "vaccination.doses_per_day": 150,
    "vaccination.efficacy": 0.5,
    "vaccination.severe_efficacy": 0.8,
    "vaccination.severe_waning_days": 30,
    "vaccination.uptake": 0.8,
    "vaccination.delay": 3,
    "vaccination.later_doses.second": {"after": 8, "uptake": 0.7, "efficacy": 0.7},
    "output.age_bands": ["0-17", "18-64", "65+"],
    "triggers": [
        {"when": "in_hospital > 50", "until": "days_in_force >= 12", "set": {"hospital.beds": 120}},
    ],
}  # fmt: skip
PLACES = {
    "places.classes": {
        "ages": [5, 17], "share": 0.9, "size": 12, "same_age": True, "staff": 1, "unit_size": 70,
        "unit_starts": [12], "exclusive": True, "per_day": 3, "in_unit": 0.3, "transmission": 0.8,
        "recall": 0.7, "weekdays_only": True, "holidays": [[22, 24]], "send_home_after": 1,
        "send_home_days": 3,
    },
    "places.teams": {
        "ages": [18, 64], "share": 0.7, "size": 5, "unit_size": {"1-4": 0.6, "5-40": 0.4},
        "exclusive": True, "per_day": 2, "in_unit": 0.25, "transmission": 1.3,
    },
    "schedule.attendance.teams": [[9, 0.6]],
}  # fmt: skip
AND_PLACES = AND_MORE | PLACES | {
    "isolation.compliance": 0.8,
    "detection.symptomatic": 0.3,
    "testing": {
        "symptomatic": 0.8, "other_illness": 0.005, "contacts": 0.7, "contact_day": 2,
        "release": True, "tests_per_day": 450, "specificity": 0.98,
    },
    "screening.pupils": {"place": "classes", "weekdays": ["monday", "thursday"], "uptake": 0.8},
    "screening.all": {"every": 20, "staggered": True, "start": 4},
}  # fmt: skip


def simulate(name=None, values=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeriaWarning)
        return run(load_scenario(name, values), **{"backend": "cpu", "threads": 1, **options})


def digest(name=None, values=None, **options):
    return simulate(name, values, **options).summary["digest"]


def engine_after(days, name=None, values=None, backend=None):
    engine = start_engine(load_scenario(name, values), backend or CpuBackend(1), MemoryTable())
    engine.run(days)
    return engine


def held(engine, name, length=None):
    """A buffer of whichever feature has it."""
    (owner,) = (each for each in engine.features.values() if name in getattr(each, "buffers", ()))
    return owner.buffers.read(name, length)


def households_of(engine):
    """Before anybody is infected, each agent's health holds their household."""
    return (held(engine, "health") >> np.uint64(15)).astype(np.uint32)


def fingerprint(result):
    """Everything that a run recorded, except how long it took."""
    arrays = {
        f"{group}/{name}": values.tolist()
        for group, table in result.groups.items()
        for name, values in table.items()
    }
    return result.summary["digest"], repr(sorted(arrays.items()))


def started(*arguments, **options):
    command = [*SERIA, *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
