"""This checkout beside release 1 and beside its own build with clang, in one run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from publish import publish, summarised

from seria_gpu.experiments.benchmark import WORKLOAD

RELEASE_1, CHECKOUT = "266694c", Path(__file__).parent.parent
STRATEGIES = ("no-app", "ct", "ct-cp")
# Each tree runs these with its own code. The first time round is for the imports.
_ON_ONE_CORE = """
import json, os, sys, time, seria_gpu
from seria_gpu.experiments.benchmark import _timed_run
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
name, values, years = json.loads(sys.argv[1])
def work(values):
    if not years:
        return _timed_run(name, values, "cpu", 1)["digest"]
    for seed in range(years):
        scenario = seria_gpu.load_scenario(name, values | {"seed": seed})
        result = seria_gpu.run(scenario, backend="cpu", threads=1)
    return result.summary["digest"]
work(values | {"population.size": 1000, "days": 30})
began, digest = time.process_time(), work(values)
print(json.dumps({"seconds": (time.process_time() - began) / (years or 1), "digest": digest}))
"""
Timing = dict[str, Any]


def built(commit: str, folder: Path, **compilers: str) -> Path:
    if not folder.exists():
        subprocess.run(["git", "clone", "-q", CHECKOUT, folder], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=folder, check=True)
        command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(command, cwd=folder, env=os.environ | compilers, check=True)
    return folder


def timed(
    trees: list[Path], repeats: int, together: bool, *arguments: object
) -> list[list[Timing]]:
    """By tree and repeat. Sharing a core, the trees see the same machine to within 2% or so."""
    program = ("-c", _ON_ONE_CORE) if together else ("-m", "seria_gpu.experiments.benchmark")
    command = [sys.executable, "-P", "-W", "ignore", *program, json.dumps(arguments)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    timings: list[list[Timing]] = [[] for _ in trees]
    for _ in range(repeats):
        started = (
            subprocess.Popen(
                command, env=environment | {"PYTHONPATH": str(tree)}, stdout=subprocess.PIPE
            )
            for tree in trees
        )
        for process, own in zip(list(started) if together else started, timings, strict=True):
            own.append(json.loads(process.communicate()[0]))
    if len({each["digest"] for own in timings for each in own}) > 1:
        raise SystemExit(f"the digests differ for {arguments}")
    return timings


def compared(work: str, before: list[float], now: list[float]) -> list[str]:
    ratios = [a / b for a, b in zip(before, now, strict=True)]
    row = [work, summarised(before, " s", False), summarised(now, " s", False)]
    row += [summarised(ratios, "×")]
    print(*row, sep=" | ", file=sys.stderr)
    return row


def seconds(timings: list[Timing]) -> list[float]:
    return [each["seconds"] for each in timings]


def outside_kernels(timings: list[Timing]) -> list[float]:
    """A GPU would wait for this. Release 1 built its population here too."""
    return [each["seconds"] - sum(each["kernel_seconds"].values()) for each in timings]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--builds", type=Path, help="a folder that keeps the builds between runs")
    parser.add_argument("--country", action="store_true", help="time `argentina` instead")
    options = parser.parse_args()
    header, rows, repeats = (["Work", "Release 1", "Now", "Ratio (range)"], [], options.repeats)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.builds or Path(scratch)
        both = [built(RELEASE_1, folder / "release"), CHECKOUT]
        if options.country:
            before, now = timed(both, repeats, False, "argentina", {}, "cpu", 2)
            peaks = [f"{own[0]['peak_bytes'] / own[0]['agents']:.1f}" for own in (before, now)]
            rows += [compared("A year, two threads", seconds(before), seconds(now))]
            rows += [["Peak bytes an agent, output included", *peaks, ""]]
            return publish("country", header, rows)
        head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=CHECKOUT, text=True)
        clang = built(head.strip(), folder / "clang", CC="clang", CXX="clang++")
        by_compiler = []
        for name in STRATEGIES:
            values = WORKLOAD | {"population.size": 10**6}
            times = timed([*both, clang], repeats, True, name, values, 0)
            before, now, by_clang = map(seconds, times)
            rows.append(compared(f"`{name}`, a million agents", before, now))
            by_compiler.append(compared(f"`{name}`", now, by_clang))
        for name in ("no-app", "ct-cp"):
            year = {"population.size": 1000, "days": 365}
            before, now = map(seconds, timed(both, repeats, True, name, year, 30))
            rows.append(compared(f"`{name}`, a year of 1,000 agents", before, now))
        times = timed(both, 1, False, "argentina", {"population.size": 4_000_000}, "cpu", 2)
        work = "Time outside kernels: `argentina` at 4 million, two threads"
        rows.append(compared(work, *map(outside_kernels, times)))
    publish("release", header, rows)
    publish("clang", ["Work", "GCC", "clang", "Speed with clang (range)"], by_compiler)


if __name__ == "__main__":
    main()
