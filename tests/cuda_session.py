"""Work for the CUDA back end, which needs a process of its own to find the mock device.

`observed(name, ...)` runs the function of that name there, and gives back what it returns.
"""

import hashlib
import json
import re
import subprocess
import sys

from helpers import AND_PLACES, SMALL, STRATEGIES, engine_after, fingerprint, simulate

from seria_gpu import Simulation, load_scenario
from seria_gpu.backends import CpuBackend, open_backend, watchdog
from seria_gpu.experiments import doctor, placement

BRIEF = SMALL | {"population.size": 1000, "days": 25}
TINY = {"population.size": 300, "days": 6, "disease.initial_share": 0.2}
UNCERTAIN = {"distribution": "uniform", "low": 0.1, "high": 2}
CASES = {
    **{name: (name, BRIEF) for name in STRATEGIES},
    "everything": (None, AND_PLACES | {"days": 36}),
    # Blocks of the app's count that lie within a region, across two, and past the last agent.
    "regions": (
        "rcp",
        {"regions": {"a": {"size": 1501}, "b": {"size": 1602}}, "days": 5}
        | {"prevention.average_days": 1, "prevention.indirect_limit": 5},
    ),
    "one agent": ("ct-cp", {"population.size": 1, "days": 30, "disease.initial_cases": 1}),
    "two agents": ("rcp", {"population.size": 2, "days": 30, "disease.initial_cases": 1}),
    "converged": ("seicar-travel", {}),
    "euler": ("seicar-travel-published", {}),
    "burn-in": ("gonorrhoea", {"burn_in.duration": 2, "duration": 1}),
    "school": ("school-covid", {"isolation.days": 2}),
}
# The kernel, the PTX to replace and its replacement.
SABOTAGE = {
    "one instruction": ("draw_rounds", r"xor\.b", "or.b"),
    "misalignment": ("count_direct", r"(ld\.global\.u16.*\[%rd\d+)]", r"\1+1]"),
    "overrun": ("draw_adherences", r"(st\.global\.u8.*\[%rd\d+)]", r"\1+512]"),
    "no barrier": ("warn_users", r"bar\.sync\s+0;", ""),
    "no atomicity": (
        "warn_users",
        r"atom\.shared\.add\.u32\s+(\S+), (\S+), (\S+);",
        r"ld.shared.u32 \1, \2;\nadd.s32 \1, \1, \3;\nst.shared.u32 \2, \1;",
    ),
    "unknown opcode": ("count_direct", r"xor\.b32", "xnor.b32"),
}


def observed(name, environment, *arguments):
    command = [sys.executable, __file__, name, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=900)
    assert done.returncode == 0, done.stderr[-4000:]
    return json.loads(done.stdout)


def mock():
    open_backend("cuda")
    return sys.modules["mock_device.device"]


def outcome(name, values, backend):
    result = simulate(name, values, backend=backend)
    assert result.summary["backend"] == backend
    return hashlib.sha256(repr(fingerprint(result)).encode()).hexdigest()


def outcomes(backend):
    return {name: outcome(*case, backend) for name, case in CASES.items()}


def resumed(first, second, path):
    simulation = Simulation(load_scenario(None, AND_PLACES | {"days": 22}), first)
    simulation.step(19 if first == "cpu" else 3)
    simulation.save(path)
    return Simulation.load(path, second).run().summary["digest"]


def comparisons(folder):
    """For any device."""
    return {
        "outcomes": outcomes("cuda"),
        "resumed": [
            resumed("cuda", "cpu", f"{folder}/a.h5"),
            resumed("cpu", "cuda", f"{folder}/b.h5"),
        ],
    }


def reordered(seed):
    mock().executor.chance.seed(int(seed))
    return outcomes("cuda")


def examination():
    device, most_blocks = mock(), {}
    found = doctor.examine()
    for entry in device.log:
        if entry.kind == "launch":
            most_blocks[entry.name] = max(most_blocks.get(entry.name, 0), entry.size)
    return found | {"most_blocks": most_blocks}


def problems_when_skipped(*kernels):
    """What doctor finds when launches of one kernel do nothing."""
    from seria_gpu.backends.layout import cuda_kernels

    device, problems = mock(), {}
    for batch in doctor.trials():
        expected = doctor.recorded([batch], CpuBackend(1))
        for kernel in (each for each in kernels if cuda_kernels()[each] == batch[0].model):
            device.skipped = {kernel}
            problems[kernel] = doctor.problem_of(open_backend("cuda"), [batch], expected)
    return problems


def sabotaged():
    executor, said = mock().executor, {}
    values = SMALL | {"days": 12}
    expected = outcome("cp", values, "cpu")
    assert outcome("cp", values, "cuda") == expected
    for label, (kernel, pattern, replacement) in SABOTAGE.items():
        sound = executor.ptx[kernel]
        executor.ptx[kernel], edits = re.subn(pattern, replacement, sound, count=1)
        assert edits, f"{kernel} has no {pattern}"
        try:
            said[label] = "same" if outcome("cp", values, "cuda") == expected else "differs"
        except Exception as error:
            said[label] = repr(error)
        executor.ptx[kernel] = sound
    return said


def daily_logs():
    device, days = mock(), []
    for size in (1024, 4096):
        values = {
            "population.size": size,
            "disease.initial_cases": 250,
            "days": 12,
            "tracing.recursive": True,
            "prevention.recursive": True,
            "prevention.indirect_limit": 5,
        }
        engine = engine_after(0, "ct-cp", values, open_backend("cuda"))
        for day in range(12):
            device.log.clear()
            before = engine.infections.buffers["cases"].length
            engine.run(engine.day + 1)
            room = engine.infections.buffers["cases"].length
            lists = {"room": room, "grew": room > before, "infected": engine.ledger.rows}
            booked = engine.ledger.calendar[day].sum(axis=0).tolist()
            days.append(
                {"log": [entry._asdict() for entry in device.log], "booked": booked} | lists
            )
    return days


def figures(result):
    return result.summary["digest"], result.summary.get("peak"), result.summary.get("peak_time")


def short_launches():
    """Outcomes, and each launch's instructions, as the watchdog allows fewer accesses."""
    device, seen = mock(), {}
    device.executor.lockstep = True
    sets = {"parameters.beta": UNCERTAIN, "replicates": 5, "duration": 30}
    cases = {
        "sets": ("seir", sets),
        "periods": ("seicar-italy", {}),
        "euler": ("seicar-italy-published", {}),
        "school": ("school-covid", {}),
    }
    for name, case in cases.items():
        expected = figures(simulate(*case))
        for accesses in (10, 5000):
            watchdog.ACCESSES_A_THREAD = accesses
            device.log.clear()
            seen[f"{name} {accesses}"] = {
                "same": figures(simulate(*case, backend="cuda")) == expected,
                "launches": [entry.instructions for entry in device.log if entry.name],
            }
    return seen


def seria(*arguments):
    """The command line, with a GPU modelled as so quick to start that `auto` always wants it."""
    from seria_gpu.cli import main

    placement.GPU_START_SECONDS = placement._GPU_DAY = 0
    sys.argv[1:] = arguments
    main()


def chosen(size):
    backend = placement.backend_for(
        load_scenario("ct-cp", {"population.size": int(size)}), "auto", 1
    )
    return {"backend": backend.name, "cupy": "cupy" in sys.modules}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
