"""Counts what each CUDA kernel does around an epidemic's peak, by executing its PTX on the CPU.

Warps run in lockstep. The seconds are a model, not a measurement: each kernel gets the longer of
its time to issue and its time to move its bytes, at a card's peak rates. The model counts PTX, not
machine instructions, and leaves out latency, occupancy, launches, transfers and the host's work.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from publish import publish

from seria_gpu import Simulation, load_scenario
from seria_gpu.backends import CpuBackend
from seria_gpu.models.agents.engine import start_engine

AGENT_DAYS = 40e6 * 365
# Warp instructions and bytes of memory, a second.
CARDS = {"A100": (108 * 4 * 1.41e9, 1555e9), "T4": (40 * 4 * 1.59e9, 320e9)}
FIXED_SIZE = ("draw_rounds", "count_avoided")  # their work does not grow with the population
SECTOR_BYTES = 32


def counts_at_peak(executor: Any, name: str, agents: int, days: int) -> dict[str, Counter[str]]:
    """Resumes a checkpoint that the CPU made, and checks that both go on alike."""
    scenario = load_scenario(name, {"population.size": agents, "days": 365})
    year, cpu, infectious = Simulation(scenario, "cpu", 1), Simulation(scenario, "cpu", 1), []
    while not year.finished:
        year.step()
        infectious.append(year.state["I"] + year.state["A"])
    first = min(max(infectious.index(max(infectious)) - days // 2, 1), 365 - days)
    cpu.step(first - 1)
    executor.lockstep, executor.large_bytes = True, agents
    with tempfile.TemporaryDirectory() as folder:
        cpu.save(Path(folder, "checkpoint.h5"))
        cuda = Simulation.load(Path(folder, "checkpoint.h5"), "cuda", 1)
    cuda.step()  # the first day after resuming has extra work
    executor.counts.clear()
    cuda.step(days)
    counts = dict(executor.counts)
    executor.counts.clear()
    cpu.step(days + 1)
    if cpu.result().summary["digest"] != cuda.result().summary["digest"]:
        raise SystemExit(f"{name}: the back ends differ")
    return counts


def device_bytes(name: str, agents: int) -> float:
    """For each agent, on the day with most cases. It leaves out the fixed 9 MB for new rows."""
    scenario, listed = load_scenario(name, {"population.size": agents}), []
    year = start_engine(scenario, CpuBackend(), None)
    year.run(each_day=lambda _: listed.append(year.infections.active))
    cpu = Simulation(scenario, "cpu")
    cpu.step(listed.index(max(listed)) + 1)
    with tempfile.TemporaryDirectory() as folder:
        cpu.save(Path(folder, "checkpoint.h5"))
        engine = Simulation.load(Path(folder, "checkpoint.h5"), "cuda")._engine
    features = [each for each in engine.features.values() if hasattr(each, "buffers")]
    owners = [engine.world.shared, *(feature.buffers for feature in features)]
    held = (each for buffers in owners for key, each in buffers._held.items() if key != "rows")
    return float(sum(each.memory.nbytes for each in held) / agents)


def figures(counts: Counter[str], agent_days: int) -> dict[str, float]:
    """Bytes are those of arrays with a byte an agent or more, each sector once for each block."""
    instructions = counts["warp_instructions"] / agent_days
    moved = SECTOR_BYTES * counts["large_by_block"] / agent_days
    return {
        "Warp instructions": instructions,
        "Active lanes": counts["lane_instructions"] / counts["warp_instructions"],
        "Sectors a load": counts["load_sectors"] / max(counts["load_requests"], 1),
        "Global atomics": counts["global_atomics"] / agent_days,
        "Bytes": moved,
        **{
            f"{card}, s": AGENT_DAYS * max(instructions / issue, moved / bandwidth)
            for card, (issue, bandwidth) in CARDS.items()
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["ct-cp", "no-app"])
    parser.add_argument("--agents", type=int, default=200_000)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--publish", action="store_true", help="rewrite docs/performance.md")
    options = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    import mock_device

    executor, rows = mock_device.install().executor, []
    for name in options.scenarios:
        counts = counts_at_peak(executor, name, options.agents, options.days)
        for kernel in (each for each in counts if each not in FIXED_SIZE):
            found = figures(counts[kernel], options.agents * options.days)
            rows.append([name, f"`{kernel}`", *(f"{value:.3g}" for value in found.values())])
    header = ["Scenario", "Kernel", *found]
    memory = [["`argentina`", f"{device_bytes('argentina', options.agents):.1f}"]]
    if options.publish:
        publish("gpu memory", ["Scenario", "Device bytes an agent"], memory)
        return publish("gpu profile", header, rows)
    print(f"Device bytes an agent for argentina: {memory[0][1]}")
    print("An agent-day at the peak; then modelled seconds for 365 such days of 40 million agents.")
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print("  ".join(map(str.rjust, row, widths)).replace("`", " "))


if __name__ == "__main__":
    main()
