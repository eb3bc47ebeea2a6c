"""Runs on the CUDA back end in a process of its own, and prints what it saw as JSON.

python cuda_session.py gpu|mock|asan FOLDER
"""

import hashlib
import json
import sys
from pathlib import Path

import mock_device
from helpers import EVERYTHING, SMALL, STRATEGIES, engine_after, fingerprint, simulate

from seria_gpu import Simulation, load_scenario
from seria_gpu.backends import open_backend
from seria_gpu.experiments.doctor import examine

CASES = {
    **{name: (name, SMALL) for name in STRATEGIES},
    "everything": (None, EVERYTHING),
    "many rounds": ("ct-cp", SMALL | {"population.size": 700, "days": 20, "contacts.per_day": 11}),
    "one agent": ("ct-cp", {"population.size": 1, "days": 30, "disease.initial_cases": 1}),
    "two agents": ("rcp", {"population.size": 2, "days": 30, "disease.initial_cases": 1}),
    "converged": ("seicar-travel", {}),
    "euler": ("seicar-travel-published", {}),
    "burn-in": ("gonorrhoea", {"burn_in.duration": 20}),
    "school": ("school-covid", {"isolation.days": 2}),
}
MANY_SETS = {
    "parameters.beta": {"distribution": "uniform", "low": 0.1, "high": 2},
    "replicates": 300,
}


def outcomes(backend, names=CASES):
    found = {}
    for name in names:
        result = simulate(*CASES[name], backend=backend)
        assert result.summary["backend"] == backend
        found[name] = hashlib.sha256(repr(fingerprint(result)).encode()).hexdigest()
    return found | {"many sets": simulate("seir", MANY_SETS, backend=backend).summary["digest"]}


def resumed(first, second, path):
    simulation = Simulation(load_scenario(None, EVERYTHING), first)
    simulation.step(21)
    simulation.save(path)
    return Simulation.load(path, second).run().summary["digest"]


def daily_logs(device, size):
    values = {
        "population.size": size,
        "disease.initial_cases": 150,
        "days": 16,
        "tracing.recursive": True,
        "prevention.recursive": True,
        "prevention.indirect_limit": 5,
    }
    engine, days = engine_after(0, "ct-cp", values, open_backend("cuda")), []
    for day in range(16):
        device.log.clear()
        engine.step()
        booked = engine.ledger.calendar[day].sum(axis=0)
        days.append({"log": [entry._asdict() for entry in device.log], "booked": booked.tolist()})
    return days


def main(mode, folder):
    device = mock_device.install() if mode != "gpu" else None
    import cupy

    if mode == "asan":
        device.settings["flags"] = ["-fsanitize=address", "-g"]
        cupy.cuda.set_allocator(None)  # the pool would hide overruns
        return {"outcomes": outcomes("cuda", ["everything", "converged", "school"])}
    seen = {
        "outcomes": outcomes("cuda"),
        "auto": simulate("no-app", SMALL, backend="auto").summary["backend"],
        "resumed": [
            resumed("cuda", "cpu", folder / "a.h5"),
            resumed("cpu", "cuda", folder / "b.h5"),
        ],
    }
    if device:
        device.log.clear()
    seen["doctor"] = examine()
    if device:
        seen["doctor_launched"] = sorted({entry.name for entry in device.log if entry.name})
        device.settings["reverse"] = True
        seen["reversed"] = outcomes("cuda")
        cupy.cuda.set_allocator(None)  # so that the log shows every allocation
        seen["days"] = {size: daily_logs(device, size) for size in (4096, 16384)}
    return seen


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], Path(sys.argv[2]))))
