"""Our epidemic beside Covasim's on its hybrid population, with matched parameters."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from publish import DOCS, MATCHED, publish

from seria_gpu import load_scenario, run
from seria_gpu.plots import save_figure
from seria_gpu.plots.style import Panel, curves, figure_of

AGENTS, DAYS, INITIAL_CASES, OUR_SEEDS = 50_000, 150, 200, 8
# The layers that Covasim redraws each day, which is slow, and its number of seeds.
THEIRS = {
    "Covasim, static": ("", 5),
    "Covasim, community redrawn": ("c", 5),
    "Covasim, all but homes redrawn": ("swc", 2),
}
STRANGERS = {"places.classes.size": 10_000, "places.teams.size": 10_000}
OURS = {"Ours, strangers": STRANGERS, "Ours, closed groups": {}}
LAYERS = {"home": "at home", "classes": "at school", "teams": "at work", "community": "elsewhere"}
Run = dict[str, Any]


def their_runs(python: str, redrawn: str, seeds: int, folder: Path) -> list[Run]:
    arguments = [AGENTS, DAYS, INITIAL_CASES, redrawn, seeds]
    kept = folder / f"covasim-{'-'.join(map(str, arguments))}.json"
    if not kept.exists():
        script = Path(__file__).parent / "peers" / "covasim_epidemic.py"
        printed = subprocess.check_output([python, script, json.dumps(arguments)], text=True)
        kept.write_text(printed.splitlines()[-1])
    return json.loads(kept.read_text())


def our_run(values: dict[str, Any]) -> Run:
    size = {"population.size": AGENTS, "disease.initial_share": INITIAL_CASES / AGENTS}
    scenario = load_scenario(MATCHED / "covasim.toml", values | size | {"days": DAYS})
    result = run(scenario, backend="cpu", threads=1)
    table = result.groups["infections"]
    setting, labels = np.asarray(table["setting"]), table.variables["setting"].labels
    days = np.asarray(table["hour"])[setting != labels.index("initial")] // 24
    return {
        "infections": np.bincount(days, minlength=DAYS),
        "layers": [np.sum(setting == labels.index(layer)) for layer in LAYERS],
        "deaths": result.summary["deaths"],
    }


def weekly_mean(each: Run) -> np.ndarray:
    return np.convolve(each["infections"], np.ones(7) / 7, "same")


def figures(each: Run) -> dict[str, float]:
    daily = weekly_mean(each)
    infected = (INITIAL_CASES + np.cumsum(each["infections"])) / AGENTS
    early = np.flatnonzero((infected > 0.02) & (infected < 0.15))
    shares = 100 * np.array(each["layers"]) / sum(each["layers"])
    return {
        "Infected, %": 100 * infected[-1],
        "Infections a day at the peak": daily.max(),
        "Day of the peak": daily.argmax(),
        "Early growth, % a day": 100 * np.polyfit(early, np.log(daily[early]), 1)[0],
        **{f"Infections {where}, %": v for where, v in zip(LAYERS.values(), shares, strict=True)},
        "Deaths": each["deaths"],
    }


def cell(values: list[float]) -> str:
    mean, error = np.mean(values), np.std(values, ddof=1) / len(values) ** 0.5
    digits = int(mean < 100)
    return f"{mean:,.{digits}f} ± {error:.{digits}f}"


def panel(title: str, runs: dict[str, list[Run]], names: list[str]) -> Panel:
    daily = {name: np.array([weekly_mean(each) for each in runs[name]]) for name in names}

    def draw(axes: Any) -> None:
        curves(axes, np.arange(DAYS), daily, "Day", "Infections a day, 7-day mean")
        axes.set(xlim=(0, 120), ylim=(0, AGENTS / 25))

    return Panel(title, draw)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="of an environment that holds peers/requirements.txt")
    parser.add_argument("--keep", type=Path, help="a folder that keeps Covasim's runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        runs = {name: their_runs(options.python, *how, folder) for name, how in THEIRS.items()}
    for name, values in OURS.items():
        runs[name] = [our_run(values | {"seed": seed}) for seed in range(1, OUR_SEEDS + 1)]
    found = [list(map(figures, own)) for own in runs.values()]
    rows = [[name, *(cell([each[name] for each in own]) for own in found)] for name in found[0][0]]
    publish("covasim epidemics", ["Figure", *runs], rows, "validation-peers.md")
    static, community, redrawn, strangers, groups = runs
    panels = [
        panel("New contacts each day outside the home", runs, [strangers, redrawn]),
        panel("Lasting contacts", runs, [groups, static, community]),
    ]
    save_figure(figure_of(panels), DOCS / "figures" / "covasim.png", force=True)


if __name__ == "__main__":
    main()
