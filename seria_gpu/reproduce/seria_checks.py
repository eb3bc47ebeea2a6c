"""Soldano et al. (2021), Figs. S1, S2, S8 and S10."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.experiments.study import Study
from seria_gpu.plots.style import COLOURS, Panel, heat_map
from seria_gpu.reproduce.reproduction import Finding, Reproduction, within
from seria_gpu.results import Group, Result
from seria_gpu.results.infections import SETTINGS
from seria_gpu.scenario import load_scenario

_STATES = {"S": "S", "E": "E", "I": "A", "R": "R"}  # nobody has symptoms, so the agents' A is I


def _draw_seir(equations: Group, agents: Result, size: int, axes: Axes) -> None:
    for colour, (name, own) in zip(COLOURS, _STATES.items(), strict=False):
        runs = 100 * agents.series[own] / size
        axes.fill_between(
            agents.series["day"] + 1, runs.min(0), runs.max(0), color=colour, alpha=0.35, lw=1.5
        )
        axes.plot(equations["day"], equations[name] / 1000, color=colour, linewidth=1, label=name)
    axes.set(xlabel="Time (days)", ylabel="Share of the population (%)")


def seir(reproduction: Reproduction) -> list[Finding]:
    equations = reproduction.run("seir")
    large, fixed = 100_000, {"disease.latency": 5, "disease.infectious_period": 8}
    cases = {
        "20 runs of 1,000 agents (bands), equations (lines)": (1000, {}, 20),
        "100,000 agents": (large, {}, 20 if reproduction.full else 4),
        "100,000 agents, fixed periods": (large, fixed, 20 if reproduction.full else 2),
    }
    panels, results = [], []
    for title, (size, values, count) in cases.items():
        scenario = load_scenario("s1-agents", {"population.size": size, **values})
        results.append(reproduction.run_study(Study("ensemble", [scenario], {}, count)))
        panels.append(Panel(title, partial(_draw_seir, equations.series, results[-1], size)))
    reproduction.draw("s1", panels)

    def widest_gap(agents: Result) -> float:
        gaps = (agents.series[own].mean(0) - equations.series[n][1:] for n, own in _STATES.items())
        return max(np.abs(gap).max() for gap in gaps) / large

    final_size = equations.summary["final_size"]
    return [
        within("R0 of the equations", 2.7, equations.summary["r0"], 0.05),
        *(
            Finding(
                f"Widest gap to the equations, {periods} periods",
                "negligible (read as under 2%)",
                f"{widest_gap(agents):.1%}",
                widest_gap(agents) < 0.02,
            )
            for periods, agents in (("exponential", results[1]), ("fixed", results[2]))
        ),
        within(
            "Final size, fixed periods, against the equations'",
            final_size,
            results[2].summary["final_size"],
            0.005,
            ".1%",
        ),
    ]


def _index_case_ages(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Of each household's first case, and of whoever infected it."""
    table = result["infections"]
    by_time = np.argsort(table["hour"], kind="stable")
    first = by_time[np.unique(table["household"][by_time], return_index=True)[1]]
    first = first[table["setting"][first] == SETTINGS.index("social")]
    return table["infector_age"][first].astype(int), table["age"][first].astype(int)


def index_cases(reproduction: Reproduction) -> list[Finding]:
    size, panels, gaps = 4_000_000 if reproduction.full else 500_000, [], []
    labels = ("Age of the infector (years)", "Age of the index case (years)", "Index cases")
    for title, mixing in (("Every pair accepted", "uniform"), ("With P_soc", "schools-closed")):
        result = reproduction.run("no-app", {"population.size": size, "contacts.mixing": mixing})
        infector, index_case = _index_case_ages(result)
        counts = np.histogram2d(infector, index_case, bins=np.arange(0, 82, 2))[0]
        panels.append(Panel(title, partial(heat_map, values=counts, top=80, labels=labels)))
        gaps.append(infector - index_case)
    reproduction.draw("s2", panels)

    def enriched(centre: int) -> float:
        """How much commoner P_soc makes an age gap."""
        return float(np.mean(abs(gaps[1] - centre) <= 2) / np.mean(abs(gaps[0] - centre) <= 2))

    older, younger = (np.mean(abs(gaps[1] - centre) <= 10) for centre in (30, -30))
    return [
        Finding(
            "Same-age diagonal: P_soc against none",
            "present",
            f"×{enriched(0):.2f}",
            enriched(0) > 1.2,
        ),
        *(
            Finding(
                f"Diagonal with the infector 28 years {word}, against 18",
                "present",
                f"×{enriched(28 * sign):.2f} against ×{enriched(18 * sign):.2f}",
                enriched(28 * sign) > enriched(18 * sign),
            )
            for word, sign in (("older", 1), ("younger", -1))
        ),
        Finding(
            "Infector 20-40 years older, against younger",
            "more often older",
            f"{older:.1%} against {younger:.1%}",
            older > younger,
        ),
    ]


def _scatter(samples: dict[str, dict[str, np.ndarray]], kind: str, axes: Axes) -> None:
    for number, (name, sample) in enumerate(samples.items()):
        colour, bands = COLOURS[number], np.minimum(sample["age"] // 5, 17)
        axes.plot(sample["age"] + number / 4, sample[kind], ".", color=colour, ms=1.5, alpha=0.3)
        means = [sample[kind][bands == band].mean() for band in range(18)]
        axes.plot(
            np.arange(18) * 5 + 2,
            means,
            ("-", "--", ":")[number],
            color=colour,
            lw=2.2,
            label=name,
            zorder=3,
        )
    axes.set(xlabel="Age (years)", ylabel="Contacts a day, mean of 7 days", xlim=(0, 95))


def contacts(reproduction: Reproduction) -> list[Finding]:
    values = {"days": 35, "disease.initial_share": 0, "output.contact_sample": 4000}
    samples = {}
    for name, scenario in (("None", "no-app"), ("CP", "cp"), ("rCP", "rcp")):
        sample = reproduction.run(scenario, values)["contacts"]
        social = sample["social"][-7:].mean(axis=0)
        samples[name] = {
            "age": sample["age"],
            "social": social,
            "direct": social + sample["cohabitants"],
            "indirect": sample["indirect"][-7:].mean(axis=0),
        }
    reproduction.draw(
        "s8-s10",
        [
            Panel(
                "S8: social and household contacts",
                partial(_scatter, {"None": samples["None"]}, "direct"),
            ),
            Panel("S10: direct social contacts", partial(_scatter, samples, "social")),
            Panel("S10: indirect contacts", partial(_scatter, samples, "indirect")),
        ],
    )
    none, plain, recursive = ({k: v.mean() for k, v in s.items()} for s in samples.values())
    top = np.quantile(samples["None"]["direct"], [0.99, 1])
    return [
        within("Most close contacts a day (highest of 4,000 agents)", 11, top[1], 0.5, ".1f"),
        Finding("The same, 99th percentile", "-", f"{top[0]:.1f}", None),
        *(
            Finding(
                f"Mean {kind} contacts, none to CP",
                "falls",
                f"{none[kind]:.2f} to {plain[kind]:.2f}",
                plain[kind] < none[kind],
            )
            for kind in ("social", "indirect")
        ),
        Finding(
            "Mean indirect contacts, CP to rCP",
            "falls further (read as by over 1%)",
            f"{plain['indirect']:.2f} to {recursive['indirect']:.2f}",
            recursive["indirect"] < 0.99 * plain["indirect"],
        ),
    ]
