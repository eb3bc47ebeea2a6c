"""Soldano et al. (2021), Figs. S11 and S12, and the figures in its abstracts."""

from functools import partial
from typing import Any

import numpy as np

from seria_gpu.experiments import study
from seria_gpu.plots.over_time import draw_r, weekly_r
from seria_gpu.plots.studies import contour_map, levels_for
from seria_gpu.plots.style import Panel
from seria_gpu.reproduce.reproduction import Finding, Reproduction, within
from seria_gpu.scenario import load_scenario

DETECTION: dict[str, dict[str, Any]] = {
    "IDR1": {"detection.symptomatic": 0.5},
    "IDR2": {},
    "IDR3": {"detection.asymptomatic": 0.15},
}
STRATEGIES = {"None": "no-app", "mCT": "mct", "CT": "ct", "CP": "cp", "CT+CP": "ct-cp"}
_QUICK = {"population.size": 10_000, "replicates": 2}


def _surface(reproduction: Reproduction, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Adoption, the other key, and final size in percent by [IDR, recursive, adoption, other]."""
    scenario = load_scenario(name, {} if reproduction.full else _QUICK)
    axes = dict([*scenario.settings.sweep.items()][2:])
    coarse = {} if reproduction.full else {key: values[::2] for key, values in axes.items()}
    with reproduction.run_study(study.grid(scenario, coarse, None), keep_as=name) as result:
        adoption, other = (result["runs"][key] for key in axes)
        return adoption, other, 100 * result["runs"]["final_size"].mean(axis=-1)


def final_sizes(reproduction: Reproduction) -> list[Finding]:
    adoption, limits, prevention = _surface(reproduction, "s11-prevention")
    _, delays, tracing = _surface(reproduction, "s11-tracing")
    levels = levels_for(np.array([prevention, tracing]))
    rows = [
        ("CP", limits, prevention, "C_max (contacts a day)"),
        ("CT", delays, tracing, "Delay (days)"),
    ]
    reproduction.draw(
        "s11",
        [
            Panel(
                f"{'r' * recursive}{name}, {idr}",
                partial(
                    contour_map,
                    100 * adoption,
                    y,
                    sizes[at, recursive],
                    levels,
                    ("App adoption (%)", y_label, "Final size (%)"),
                ),
            )
            for name, y, sizes, y_label in rows
            for recursive in (0, 1)
            for at, idr in enumerate(DETECTION)
        ],
        columns=3,
    )

    def at(value: float, grid: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(lambda row: np.interp(value, grid, row), -1, sizes)

    def wins(claim: str, first: np.ndarray, second: np.ndarray) -> Finding:
        count = int((first < second).sum())
        return Finding(claim, "always", f"at {count} of {first.size} points", count == first.size)

    usual_cp, usual_ct = at(3.1, limits, prevention[:, 0]), at(3, delays, tracing[:, 0])
    gain = (prevention[:, 0] - prevention[:, 1]).mean(axis=0)
    best = np.unravel_index(gain.argmax(), gain.shape)
    return [
        wins("CP beats CT: C_max 3.1 against delay 3 (interpolated)", usual_cp, usual_ct),
        wins(
            "CP beats CT: C_max 2.5 against delay 5",
            at(2.5, limits, prevention[:, 0]),
            at(5, delays, tracing[:, 0]),
        ),
        wins("CP beats CT: C_max 1.5 against delay 0", prevention[:, 0, :, 0], tracing[:, 0, :, 0]),
        wins("CP under IDR1 beats CT under IDR3: 3.1 against 3", usual_cp[0], usual_ct[2]),
        Finding(
            "rCP's mean gain over CP, in points of final size",
            "subtle (read as 0 to 2)",
            f"{gain.mean():.2f}",
            0 < gain.mean() < 2,
        ),
        Finding(
            "Where that gain is largest",
            "low adoption, high C_max",
            f"{adoption[best[0]]:.0%}, {limits[best[1]]} ({gain.max():.2f} points)",
            adoption[best[0]] < 0.6 and limits[best[1]] > 2.5,
        ),
    ]


def _span(claim: str, published: tuple[float, float], values: list[float]) -> Finding:
    """Agrees if our range lies within the published one, give or take 3 points."""
    low, high = min(values), max(values)
    inside = published[0] - 0.03 <= low and high <= published[1] + 0.03
    return Finding(
        claim,
        "{:.0%} to {:.0%} (± 3 points)".format(*published),
        f"{low:.0%} to {high:.0%}",
        inside,
    )


def reproduction_numbers(reproduction: Reproduction) -> list[Finding]:
    panels, means = [], []
    for idr, detection in DETECTION.items():
        size = {} if reproduction.full else {"population.size": 30_000}
        scenarios = [load_scenario(name, detection | size) for name in STRATEGIES.values()]
        with reproduction.run_study(
            study.policies(scenarios, 28 if reproduction.full else 3), f"s12-{idr}"
        ) as result:
            lines = {name: weekly_r(result, (at,))[:, :120] for at, name in enumerate(STRATEGIES)}
            panels.append(Panel(idr, partial(draw_r, np.arange(120), "Day", lines)))
            means.append(result.summary["policies"])
    reproduction.draw("s12", panels)
    start = {name: policy["r_initial"] for name, policy in means[1].items()}
    fewer_deaths = [1 - each["ct-cp"]["deaths"] / each["no-app"]["deaths"] for each in means]
    return [
        within("R_e at the start, no app", 1.6, start["no-app"], 0.05, ".2f"),
        within(
            "R_e that the text calibrates to (fitted here too)", 1.5, start["no-app"], 0.05, ".2f"
        ),
        within("R_e at the start, CP", 1.4, start["cp"], 0.05, ".2f"),
        within("Fall in it under CT", 0, start["no-app"] - start["ct"], 0.05, ".2f"),
        _span("Final size, no app", (0.47, 0.55), [each["no-app"]["final_size"] for each in means]),
        _span("Final size, CT+CP", (0.26, 0.42), [each["ct-cp"]["final_size"] for each in means]),
        _span("Fewer deaths with CT+CP", (0.20, 0.56), fewer_deaths),
    ]
