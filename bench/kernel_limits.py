"""How far each hot kernel is from this machine's limits. Needs valgrind and a C++ compiler.

Times are of ten million agents on one thread. Instructions are counted by callgrind, and memory
traffic by its model of a last-level cache, in a run of a twentieth of the size with a twentieth
of the cache. Valgrind has no AVX-512, so the AVX2 build is the one counted, and the one timed.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from publish import publish

from seria_gpu import load_scenario
from seria_gpu.backends import CpuBackend
from seria_gpu.experiments.benchmark import WORKLOAD
from seria_gpu.models.agents.engine import start_engine

AGENTS, SCALE, CACHE_BYTES, LINE_BYTES = 10_000_000, 20, 3 << 19, 64
# Each kernel, and how its chunk function is named.
KERNELS = {
    "count_direct": "count_region<", "warn_users": "warn_with<", "step_cases": "step_cases(",
    "admit_cases": "admit_cases(", "trace": "trace(", "count_quarantined": "count_quarantined(",
}  # fmt: skip


def kernel_seconds(agents: int) -> dict[str, float]:
    scenario = load_scenario("ct-cp", WORKLOAD | {"population.size": agents})
    engine = start_engine(scenario, CpuBackend(1, vector_bits=256), None, timed=True)
    engine.run()
    return engine.world.kernel_seconds


def counted(folder: Path, agents: int) -> tuple[Counter[str], Counter[str]]:
    """Instructions, and bytes from memory, by kernel."""
    values = WORKLOAD | {"population.size": agents // SCALE}
    options = [f"--set={key}={value}" for key, value in values.items()]
    subprocess.run(
        [
            "valgrind",
            "--tool=callgrind",
            "--cache-sim=yes",
            f"--LL={CACHE_BYTES},12,{LINE_BYTES}",
            "--compress-strings=no",
            "--compress-pos=no",
            f"--callgrind-out-file={folder}/counts",
            sys.executable,
            "-m",
            "seria_gpu",
            "run",
            "ct-cp",
            "--backend=cpu",
            "--threads=1",
            *options,
        ],
        check=True,
        capture_output=True,
    )
    instructions: Counter[str] = Counter()
    traffic: Counter[str] = Counter()
    kernel = None
    for line in (folder / "counts").read_text().splitlines():
        if line.startswith("fn="):
            chunk = "in_chunks<" in line
            kernel = next((name for name, mark in KERNELS.items() if chunk and mark in line), None)
        elif kernel and re.match(r"\d", line):  # a call's line covers what it calls, such as memcpy
            events = [*map(int, line.split()[1:]), *[0] * 9]
            instructions[kernel] += events[0]
            traffic[kernel] += LINE_BYTES * (events[7] + events[8])
    return instructions, traffic


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=AGENTS, help="other sizes are not published")
    agents = parser.parse_args().agents
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch) / "machine"
        source = Path(__file__).with_name("machine.cpp")
        subprocess.run(["c++", "-O3", "-march=native", source, "-o", program], check=True)
        machine = json.loads(subprocess.check_output([program]))
        seconds = kernel_seconds(agents)
        instructions, traffic = counted(Path(scratch), agents)
    if missing := [kernel for kernel in KERNELS if not instructions[kernel]]:
        raise SystemExit(f"callgrind saw nothing of {missing}. Correct their names in KERNELS.")
    agent_days, rows = agents * WORKLOAD["days"], []
    for kernel in KERNELS:
        nanoseconds = 1e9 * seconds[kernel] / agent_days
        work, moved = (counts[kernel] * SCALE / agent_days for counts in (instructions, traffic))
        rows.append(
            [
                f"`{kernel}`",
                f"{nanoseconds:.2f}",
                f"{work:.1f}",
                f"{work / machine['instructions_per_ns'] / nanoseconds:.0%}",
                f"{moved:.1f}",
                f"{moved / machine['bytes_per_ns'] / nanoseconds:.0%}",
            ]
        )
    publish(
        "limits",
        [
            "Kernel",
            "ns",
            "Instructions",
            f"Of the peak, {machine['instructions_per_ns']:.1f} a ns",
            "Bytes from memory",
            f"Of the peak, {machine['bytes_per_ns']:.0f} GB/s",
        ],
        rows,
        "performance.md" if agents == AGENTS else None,
    )


if __name__ == "__main__":
    main()
