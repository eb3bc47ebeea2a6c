"""Homes, schools, work and community beside Covasim: a million agents, 180 days, one thread."""

from typing import Any

from against_peers import AGENTS, DAYS, parse_options, run_peer, times_faster
from publish import MATCHED, publish, summarised

from seria_gpu.experiments.benchmark import measure

REPEATS = 3  # before Covasim's run, and again after it
# The second has the same contacts, but its homes have the community's weight, not ten times it.
OURS: dict[str, dict[str, Any]] = {
    "matched": {},
    "community as social contacts": {
        "places.community": None,
        "contacts": {"per_day": 20, "mixing": "uniform"},
        "disease.transmission_scale": 0.1,
        "places.classes.transmission": 2,
        "places.teams.transmission": 2,
    },
}


def run_ours(name: str, agents: int) -> dict[str, Any]:
    values = OURS[name] | {"population.size": agents, "days": DAYS}
    return measure(str(MATCHED / "covasim.toml"), values, "cpu", 1)


def main() -> None:
    options = parse_options(__doc__)
    agents, rows = options.agents, []
    before = {name: [run_ours(name, agents) for _ in range(REPEATS)] for name in OURS}
    covasim = run_peer(options.python, agents, "covasim", "hybrid", "Covasim")
    for name, runs in before.items():
        runs += [run_ours(name, agents) for _ in range(REPEATS)]
        seconds, peak = [each["seconds"] for each in runs], max(each["peak_bytes"] for each in runs)
        growth = (run_ours(name, 4 * agents)["peak_bytes"] - peak) / (3 * agents)
        rows.append(
            [
                f"SERIA-GPU, {name}",
                summarised(seconds, ""),
                times_faster(seconds, covasim["seconds"]),
                f"{runs[0]['final_size']:.0%}",
                f"{growth:.1f}",
                f"{peak / agents:,.0f}",
            ]
        )
    seconds, in_all = summarised(covasim["seconds"], ""), f"{covasim['peak_bytes'] / agents:,.0f}"
    rows.append([covasim["name"], seconds, "1", f"{covasim['infected']:.0%}", "", in_all])
    header = ["Simulator", "Seconds", "× Covasim", "Infected"]
    header += ["Peak bytes for each further agent", "Peak bytes an agent, in all"]
    publish("covasim", header, rows, "performance.md" if agents == AGENTS else None)


if __name__ == "__main__":
    main()
