"""How time and memory change with population, threads and the number of runs."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from publish import publish, summarised

from seria_gpu.experiments.benchmark import WORKLOAD, measure

REPEATS = 3


def seconds(strategy: str, agents: int, threads: int) -> float:
    return float(
        measure(strategy, WORKLOAD | {"population.size": agents}, "cpu", threads)["seconds"]
    )


def seria(command: str) -> tuple[float, str]:
    """The time of the whole process, and what it printed."""
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.executable, "-m", "seria_gpu", *command.split()]
        printed = subprocess.check_output(
            arguments, text=True, stderr=subprocess.DEVNULL, cwd=folder
        )
    return time.perf_counter() - began, printed


def spread(measured: Callable[[], float], unit: str, repeats: int = REPEATS) -> str:
    return summarised([measured() for _ in range(repeats)], unit)


def sweep_gain() -> float:
    singly = json.loads(seria("run ct-cp --replicates 24 --workers 1 --threads 1 --json")[1])
    swept = seria("sweep ct-cp --over seed=1,49 --replicates 48 --threads 2")[0]
    return float((singly["setup_seconds"] + singly["run_seconds"]) / 24 / (swept / 96))


def main() -> None:
    rows = []
    for strategy in ("no-app", "ct-cp"):
        times = [
            [seconds(strategy, 10**6, 1), seconds(strategy, 10**7, 1), seconds(strategy, 10**7, 2)]
            for _ in range(REPEATS)
        ]
        growth, gain = ([b / a / 10 for a, b, _ in times], [b / c for _, b, c in times])
        rows += [
            [
                f"`{strategy}`: time per agent-day, 10 million agents over 1 million",
                summarised(growth, "×"),
            ],
            [f"`{strategy}`: two threads over one, 10 million agents", summarised(gain, "×")],
        ]
    rows += [["A sweep on two cores, whole process, over one-thread runs", spread(sweep_gain, "×")]]
    publish("scaling", ["Measure", "Median (range)"], rows)


if __name__ == "__main__":
    main()
