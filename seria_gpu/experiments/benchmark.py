"""Times the agent model, each run in a fresh process so that its peak memory is its own."""

import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from seria_gpu.backends import CpuBackend, check_choice, do_without_gpu, open_backend
from seria_gpu.backends.cards import CudaUnavailable, device_count
from seria_gpu.errors import SeriaError, warn
from seria_gpu.experiments.simulation import require_single_agent_run
from seria_gpu.models.agents.engine import start_engine
from seria_gpu.models.agents.memory import refuse_if_too_large
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.models.common import labelled
from seria_gpu.progress import Progress
from seria_gpu.results.tabulate import TextTable
from seria_gpu.results.writing import ResultFile, StreamedTable
from seria_gpu.scenario import load_scenario

# Transmission is raised so that every strategy infects 30% to 70% within the 180 days.
WORKLOAD = {"days": 180, "disease.initial_share": 0.001, "disease.transmission_scale": 0.78}
PHASES = {
    "transmission": (
        "draw_rounds", "seed_cases", "step_cases", "step_places", "drop_finished", "admit_cases",
        "count_absent", "send_groups_home", "protect_roster", "move_patients", "record_deaths",
    ),
    "tracing": (  # with testing
        "trace", "trace_in_places", "collect_found", "count_quarantined", "quarantine_roster",
        "take_samples", "note_cases", "note_diagnoses", "isolate_positives", "release_negatives",
    ),
    "app": (
        "refresh_reaches", "warn_users", "count_avoided", "count_direct", "count_indirect",
        "count_direct_in_place", "count_indirect_in_place",
    ),
}  # fmt: skip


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
            engine = start_engine(scenario, device, StreamedTable(file, settings.size), timed=True)
            engine.run()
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
        "changes": values,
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
        reason = re.sub(r"^seria_gpu[\w.]+: ", "", reason)  # the name of our own exception
        raise SeriaError(f"the benchmark of {name} failed: {reason}")
    return json.loads(done.stdout)


def measure_all(
    sizes: list[float] | None,
    strategies: list[str] | None,
    backend: str,
    threads: int | None,
    progress: Progress,
) -> list[dict[str, Any]]:
    check_choice("auto" if backend == "all" else backend)
    cpu, backends = CpuBackend(threads), _backends(backend)
    cases = []
    for where, size, name in product(
        backends, sizes or [1e5, 1e6], strategies or ["no-app", "ct", "ct-cp"]
    ):
        given = load_scenario(name)
        if given.model != "agents" or given.settings.regions:
            raise given.error("bench sets the size, so it takes agent scenarios with no regions.")
        require_single_agent_run(given)
        values = WORKLOAD | {"population.size": size}
        scenario = load_scenario(name, values)
        if where == "cpu":
            refuse_if_too_large(scenario, cpu, table_in_memory=False)
        cases.append((name, values, where, threads))
    rows = []
    for done, case in enumerate(cases):
        progress(done, len(cases))
        try:
            rows.append(measure(*case))
        except SeriaError as error:
            if case[2] == backends[0]:
                raise
            warn(f"on the GPU, {error}")  # the CPU's figures still stand
    return rows


def _backends(choice: str) -> list[str]:
    """Makes no context, which could shut the timed processes out of the GPU."""
    if choice != "cpu":
        try:
            device_count()
            return ["cpu", "cuda"] if choice == "all" else ["cuda"]
        except CudaUnavailable as reason:
            do_without_gpu(choice, reason)
    return ["cpu"]


def gpu_wins_from(rows: list[dict[str, Any]]) -> dict[str, int | None]:
    """For each strategy timed on both, the size from which the GPU stays faster; None if never.

    Between two measured sizes, each back end's time is taken as linear in the size.
    """
    seconds = {(row["strategy"], row["agents"], row["backend"]): row["seconds"] for row in rows}
    gains: dict[str, list[tuple[int, float]]] = {}
    for (name, size, backend), took in sorted(seconds.items()):
        if backend == "cuda" and (name, size, "cpu") in seconds:
            gains.setdefault(name, []).append((size, seconds[name, size, "cpu"] - took))
    return {name: _break_even(by_size) for name, by_size in gains.items()}


def _break_even(gains: list[tuple[int, float]]) -> int | None:
    if gains[-1][1] <= 0:
        return None
    for (small, loss), (large, gain) in reversed(list(pairwise(gains))):
        if loss <= 0:
            return round(small + (large - small) * loss / (loss - gain))
    return gains[0][0]


def _verdicts(rows: list[dict[str, Any]]) -> list[TextTable]:
    lines = []
    for name, size in gpu_wins_from(rows).items():
        sizes = [r["agents"] for r in rows if (r["strategy"], r["backend"]) == (name, "cuda")]
        if size is None:
            lines.append([name, f"not at {max(sizes):,} agents; try a larger --size"])
        elif size == min(sizes):
            lines.append([name, f"already at {size:,} agents; try a smaller --size"])
        else:
            lines.append([name, f"from about {float(f'{size:.2g}'):,.0f} agents"])
    return [TextTable("Where the GPU wins, once it has started", lines)] if lines else []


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
    timings = [TextTable(title, lines, header) for title, lines in by_device.items()]
    changes = [[key, str(value)] for key, value in WORKLOAD.items()]
    return [*timings, TextTable("Set in every scenario", changes), *_verdicts(rows)]


if __name__ == "__main__":
    scenario_name, changes, *where = json.loads(sys.argv[1])
    _timed_run(scenario_name, changes | {"population.size": 2000, "days": 30}, *where)  # warms up
    print(json.dumps(_timed_run(scenario_name, changes, *where)))
