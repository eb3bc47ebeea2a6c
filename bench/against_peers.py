"""SERIA-GPU and its peers in one run: a million agents, 180 days, one thread each."""

import argparse
import json
import subprocess
from pathlib import Path
from statistics import median
from typing import Any

from matplotlib.axes import Axes
from publish import DOCS, MATCHED, publish, summarised

from seria_gpu.experiments.benchmark import WORKLOAD, measure
from seria_gpu.plots import save_figure
from seria_gpu.plots.style import COLOURS, Panel, figure_of

AGENTS, DAYS = 1_000_000, 180
# Its r0 takes the place of the workload's transmission_scale.
EVERYTHING = {key: value for key, value in WORKLOAD.items() if key != "disease.transmission_scale"}
OURS = {
    "no app": ("no-app", WORKLOAD),
    "hospitals, a variant and vaccines": (str(MATCHED / "everything.toml"), EVERYTHING),
    "digital tracing": ("ct", WORKLOAD),
    "tracing and prevention": ("ct-cp", WORKLOAD),
}
STARSIM = ("starsim", "none", "Starsim")  # the yardstick, so it is timed again and again
PEERS = [
    STARSIM, ("covasim", "none", "Covasim"), ("epiworld", "none", "epiworldpy"),
    STARSIM, ("covasim", "trace", "Covasim"), ("laser", "none", "LASER"), STARSIM,
]  # fmt: skip


def run_peer(python: str, agents: int, script: str, mode: str, name: str) -> dict[str, Any]:
    command = [
        python,
        Path(__file__).parent / "peers" / f"bench_{script}.py",
        str(agents),
        str(DAYS),
        mode,
    ]
    found = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    return {
        "name": f"{name} {found['version']}" + ", tracing" * (mode == "trace"),
        "seconds": [found["setup_wall"] + found["run_wall"]],
        "infected": found["attack"],
        "peak_bytes": found["rss_per_agent"] * agents,
    }


def times_faster(own: list[float], yardstick: list[float]) -> str:
    """The ratio of the medians, and from the least to the most favourable pair of runs."""
    if own is yardstick:
        return "1"
    low, high = min(yardstick) / max(own), max(yardstick) / min(own)
    return f"{median(yardstick) / median(own):.1f} ({low:.1f} to {high:.1f})"


def draw(rows: list[dict[str, Any]], axes: Axes) -> None:
    rows = sorted(rows, key=lambda row: row["speed"])
    colours = [COLOURS[0] if row["name"].startswith("SERIA") else COLOURS[7] for row in rows]
    drawn = axes.barh([row["name"] for row in rows], [row["speed"] for row in rows], color=colours)
    axes.bar_label(drawn, fmt="%.3g", padding=3)
    axes.set(xlabel="Million agent-days a second")


def parse_options(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("python", help="of an environment that holds peers/requirements.txt")
    parser.add_argument("--agents", type=int, default=AGENTS, help="other sizes are not published")
    return parser.parse_args()


def main() -> None:
    options = parse_options(__doc__)
    agents = options.agents
    ours: dict[str, dict[str, Any]] = {
        name: {"name": f"SERIA-GPU, {name}", "seconds": []} for name in OURS
    }
    peers: dict[str, dict[str, Any]] = {}
    for peer in PEERS:  # ours run between the peers, so that all see the same machine
        for name, row in ours.items():
            scenario, values = OURS[name]
            found = measure(scenario, values | {"population.size": agents}, "cpu", 1)
            row["seconds"].append(found["seconds"])
            row.update(infected=found["final_size"], peak_bytes=found["peak_bytes"])
        found = run_peer(options.python, agents, *peer)
        peers.setdefault(found["name"], found | {"seconds": []})["seconds"] += found["seconds"]
    rows, starsim = [*ours.values(), *peers.values()], next(iter(peers.values()))["seconds"]
    for row in rows:
        row["speed"] = agents * DAYS / median(row["seconds"]) / 1e6
    publish(
        "peers",
        ["Simulator", "Seconds", "M agent-days/s", "× Starsim", "Infected", "Peak MB"],
        [
            [
                row["name"],
                summarised(row["seconds"], ""),
                f"{row['speed']:.3g}",
                times_faster(row["seconds"], starsim),
                f"{row['infected']:.0%}",
                f"{row['peak_bytes'] / 1e6:,.0f}",
            ]
            for row in rows
        ],
        "performance.md" if agents == AGENTS else None,
    )
    if agents != AGENTS:
        return
    figure = figure_of(
        [Panel("A million agents, 180 days, one thread", lambda axes: draw(rows, axes))]
    )
    figure.set_size_inches(7, 3)
    save_figure(figure, DOCS / "figures" / "speed.png", force=True)


if __name__ == "__main__":
    main()
