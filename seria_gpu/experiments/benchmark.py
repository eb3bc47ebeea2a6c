"""Times the agent model, each run in a fresh process so that its peak memory is its own."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

from seria_gpu.backends import open_backend
from seria_gpu.errors import SeriaError
from seria_gpu.experiments.single import Progress
from seria_gpu.models.agents.engine import start_engine
from seria_gpu.models.agents.memory import refuse_if_too_large
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.models.agents.simulation import require_single_agent_run
from seria_gpu.models.common import labelled
from seria_gpu.results.tabulate import TextTable
from seria_gpu.results.writing import ResultFile, StreamedTable
from seria_gpu.scenario import load_scenario

# Transmission is raised so that every strategy infects 30% to 70% within the 180 days.
WORKLOAD = {"days": 180, "disease.initial_share": 0.001, "disease.transmission_scale": 0.78}
PHASES = {
    "transmission": ("draw_rounds", "seed_cases", "step_cases", "admit_cases"),
    "tracing": ("trace", "collect_found", "count_quarantined", "quarantine_roster"),
    "app": ("refresh_reaches", "warn_users", "count_avoided", "count_direct", "count_indirect"),
}


def _peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's ru_maxrss would include the parent's memory
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _timed_run(
    name: str, values: dict[str, Any], backend: str, threads: int | None
) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        scenario, device = load_scenario(name, values), open_backend(backend, threads)
        settings = scenario.settings
        with ResultFile(Path(folder) / "run.h5") as file:
            engine = start_engine(scenario, device, StreamedTable(file, settings.size))
            engine.world.timed = True
            for _ in range(settings.days):
                engine.step()
            result = labelled(result_of(engine), scenario)
            file.finish(result)
        seconds = time.perf_counter() - began
    kernels = engine.world.kernel_seconds
    phases = {"setup": engine.setup_seconds}
    phases |= {phase: sum(kernels.get(k, 0) for k in names) for phase, names in PHASES.items()}
    phases["host_and_output"] = seconds - sum(phases.values())
    return {
        "strategy": name,
        "agents": settings.size,
        "days": settings.days,
        "backend": device.name,
        "device": device.describe(),
        "seconds": seconds,
        "agent_days_per_second": settings.size * settings.days / seconds,
        "phase_seconds": phases,
        "kernel_seconds": dict(kernels),
        "peak_bytes": _peak_bytes(),
        "final_size": result.summary["final_size"],
        "digest": result.summary["digest"],
    }


def measure(name: str, values: dict[str, Any], backend: str, threads: int | None) -> dict[str, Any]:
    """Set-up and output are timed; imports and compilation are not."""
    command = [sys.executable, "-P", "-m", __name__, json.dumps([name, values, backend, threads])]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2] or "it was killed, perhaps out of memory"
        raise SeriaError(f"the benchmark of {name} failed: {reason}")
    return json.loads(done.stdout)


def measure_all(
    sizes: list[float] | None,
    strategies: list[str] | None,
    backend: str,
    threads: int | None,
    progress: Progress,
) -> list[dict[str, Any]]:
    first = open_backend("auto" if backend == "all" else backend, threads)
    devices = [first.host, first] if backend == "all" and first.name == "cuda" else [first]
    cases = []
    for device, size, name in product(
        devices, sizes or [1e5, 1e6], strategies or ["no-app", "ct", "ct-cp"]
    ):
        require_single_agent_run(load_scenario(name))
        values = WORKLOAD | {"population.size": size}
        refuse_if_too_large(load_scenario(name, values), device, table_in_memory=False)
        cases.append((name, values, device.name, threads))
    rows = []
    for done, case in enumerate(cases):
        progress(done, len(cases))
        rows.append(measure(*case))
    return rows


def tables(rows: list[dict[str, Any]]) -> list[TextTable]:
    header = [
        "Agents",
        "Strategy",
        "M agent-days/s",
        "Total s",
        "Set-up",
        "Transmission",
        "Tracing",
        "App",
        "Host, output",
        "Peak MB",
    ]
    by_device: dict[str, list[list[str]]] = {}
    for row in rows:
        by_device.setdefault(f"{row['backend']}: {row['device']}; {row['days']} days", []).append(
            [
                f"{row['agents']:,}",
                row["strategy"],
                f"{row['agent_days_per_second'] / 1e6:,.0f}",
                *(f"{seconds:.2f}" for seconds in (row["seconds"], *row["phase_seconds"].values())),
                f"{row['peak_bytes'] / 1e6:,.0f}",
            ]
        )
    return [TextTable(title, lines, header) for title, lines in by_device.items()]


if __name__ == "__main__":
    scenario_name, changes, *where = json.loads(sys.argv[1])
    _timed_run(scenario_name, changes | {"population.size": 2000, "days": 30}, *where)  # warms up
    print(json.dumps(_timed_run(scenario_name, changes, *where)))
