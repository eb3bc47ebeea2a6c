"""SIR, and the SEICAR report of Yalcin et al. (2020)."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.plots.style import COLOURS, Panel, curves
from seria_gpu.reproduce.reproduction import Finding, Reproduction, within
from seria_gpu.results import Group
from seria_gpu.scenario import load_scenario
from seria_gpu.tables.series import read_series

_over_time = partial(curves, x_label="Time (days)")


def _boarding_school(runs: dict[str, Group], axes: Axes) -> None:
    scenario = load_scenario("boarding-school")
    data = scenario.files.read("data", scenario.settings.calibrate.data, "series", read_series)
    lines = {name: series["I"] for name, series in runs.items()}
    _over_time(axes, runs["Euler"]["day"], lines, y_label="Boys")
    axes.plot(data.days + 1, data.values, "o", color=COLOURS[6], markersize=4, label="In bed")


def sir(reproduction: Reproduction) -> list[Finding]:
    from scipy.special import lambertw

    result = reproduction.run("sir")
    series, summary = result.series, result.summary
    schools = {
        "Euler": reproduction.run("boarding-school", {"solver": {"method": "euler", "step": 0.1}}),
        "Converged": reproduction.run("boarding-school"),
    }
    lines = {name: series[name][:301] for name in "SIR"}
    reproduction.draw(
        "sir",
        [
            Panel(
                "SIR, R0 = 2",
                partial(_over_time, x=series["day"][:301], runs_by_name=lines, y_label="Share"),
            ),
            Panel(
                "The boarding school, with the report's rates",
                partial(_boarding_school, {name: run.series for name, run in schools.items()}),
            ),
        ],
    )
    escaped = -lambertw(-2 * math.exp(-2)).real / 2
    growth = math.log(series["I"][20] / series["I"][0]) / 2
    return [
        within(
            "Never infected, by the final-size relation",
            escaped,
            summary["final"]["S"],
            1e-5,
            ".6f",
        ),
        within("Early growth rate, γ(R0 − 1)", 1, growth, 1e-3, ".4f"),
        within(
            "Herd-immunity threshold, 1 − 1/R0",
            0.5,
            summary["herd_immunity_threshold"],
            1e-4,
            ".4f",
        ),
        *(
            Finding(
                f"Boarding school's peak, {name}",
                "above the observed 298",
                f"{run.summary['peak']:.1f} on day {run.summary['peak_time']:.2f}",
                run.summary["peak"] > 298,
            )
            for name, run in schools.items()
        ),
    ]


def herd_immunity(series: Group, interpolate: bool) -> tuple[float, float, float]:
    """The day on which three quarters of Italy have recovered; confirmed and recovered then."""
    threshold, recovered = 0.75 * 60_500_000, series["R"]
    day = series["day"][np.argmax(recovered >= threshold)]
    if interpolate:
        rising = slice(0, int(np.argmax(recovered >= threshold)) + 1)
        day = np.interp(threshold, recovered[rising], series["day"][rising])
    confirmed, recovered_then = (
        float(np.interp(day, series["day"], series[n])) for n in ("CC", "R")
    )
    return float(day), confirmed, recovered_then


def seicar(reproduction: Reproduction) -> list[Finding]:
    titles = {
        "seicar-italy": "Italy, mitigated",
        "seicar-spain": "Spain, mitigated",
        "seicar-travel": "With travel",
        "sicar-italy": "SICAR, Italy",
        "seicar-herd-immunity": "Italy, R0 = 4",
        "seicar-vaccination": "Italy, vaccinating from day 50",
    }
    published = {name: reproduction.run(f"{name}-published") for name in titles}
    corrected = {name: reproduction.run(name) for name in titles}
    panels = []
    for name, title in titles.items():
        lines = {
            f"{reading} {counter[2:]}".strip(): runs[name].series[counter] / 1e6
            for reading, runs in (("As published", published), ("Corrected", corrected))
            for counter in runs[name].series
            if counter.startswith("CC")
        }
        draw = partial(
            _over_time, x=np.arange(301), runs_by_name=lines, y_label="Confirmed (millions)"
        )
        panels.append(Panel(title, draw))
    reproduction.draw("seicar", panels)

    def exact(claim: str, value: int, ours: float) -> Finding:
        return within(claim, value, math.floor(ours), 0, ",d")

    day, confirmed, recovered = herd_immunity(published["seicar-herd-immunity"].series, False)
    unmitigated = reproduction.run("seicar-vaccination-published", {"schedule.u": None}).summary[
        "final"
    ]
    final = {name: run.summary["final"] for name, run in published.items()}
    # R0 is proportional to the infection rate.
    sicar_rate = (
        0.225 * corrected["sicar-italy"].summary["r0"] / published["sicar-italy"].summary["r0"]
    )
    travel = [run["seicar-travel"].summary["final"] for run in (published, corrected)]
    return [
        within(
            "Italy, confirmed by day 300, millions",
            21.8,
            final["seicar-italy"]["CC"] / 1e6,
            0.05,
            ".2f",
        ),
        within(
            "R0 at k_i0 = 0.39224", 4, published["seicar-herd-immunity"].summary["r0"], 0.005, ".3f"
        ),
        exact("Day of herd immunity", 79, day),
        exact("Confirmed by then", 22_061_264, confirmed),
        exact("Recovered by then", 45_429_664, recovered),
        exact("Confirmed with vaccination, mitigated", 18_742, final["seicar-vaccination"]["CC"]),
        exact("Confirmed with vaccination, unmitigated", 87_671, unmitigated["CC"]),
        within("SICAR's k_i for the same growth rate", 0.225, sicar_rate, 0.0005, ".4f"),
        *(
            Finding(
                f"With travel, confirmed in Italy; Spain, {reading}",
                "-",
                f"{each['CC[italy]']:,.0f}; {each['CC[spain]']:,.0f}",
                None,
            )
            for reading, each in zip(("as printed", "corrected"), travel, strict=True)
        ),
    ]
