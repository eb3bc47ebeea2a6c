"""Burns and Gutfraind (2021)."""

from functools import partial
from typing import Any

import numpy as np

from seria_gpu.experiments import study
from seria_gpu.plots.bars import bars
from seria_gpu.plots.series import colours_of
from seria_gpu.plots.style import Panel, curves
from seria_gpu.reproduce.reproduction import Finding, Reproduction, within
from seria_gpu.scenario import Scenario, load_scenario

POLICIES: dict[str, dict[str, Any]] = {
    "no policy": {},
    "1-day isolation": {"isolation.days": 1},
    "2-day isolation": {"isolation.days": 2},
    "4-day week": {"school.workweek": 4},
    "3-day week": {"school.workweek": 3},
    "14-day isolation": {"isolation.days": 14},
}
# Scenario, attack rate, median reductions in percent, and the symptomatic share's mean and SD.
DISEASES: dict[str, tuple[str, float, tuple[int, ...], float, float]] = {
    "Influenza": ("school-influenza", 0.25, (29, 70, 73, 93), 0.84, 0.0153),
    "COVID-19": ("school-covid", 0.113, (7, 10, 57, 81, 14), 0.181, 0.023),
}
JERUSALEM = (1, 1, 1, 2, 2, 2, 4, 6, 9, 12, 18, 19, 20, 34, 50, 71, 98, 136, 142)


def uncertain_policies(disease: str) -> list[Scenario]:
    name, _, _, mean, sd = DISEASES[disease]
    normal = {"distribution": "normal"}
    uncertain = {
        "isolation.compliance": normal
        | {"mean": 0.158385, "sd": 0.199545, "low": 0.102, "high": 0.996},
        "disease.symptomatic": normal | {"mean": mean, "sd": sd, "low": 0, "high": 1},
        "start_shift": normal | {"mean": 0, "sd": 5},
    }
    return [load_scenario(name, uncertain | policy) for policy in POLICIES.values()]


def school(reproduction: Reproduction) -> list[Finding]:
    findings, panels, reductions = [], [], []
    for disease, (name, attack_rate, published, _, _) in DISEASES.items():
        runs = {
            policy: reproduction.run(name, values) for policy, values in [*POLICIES.items()][:5]
        }
        lines = {policy: (run.series["I"] + run.series["H"]) for policy, run in runs.items()}
        panels.append(
            Panel(
                disease,
                partial(
                    curves,
                    x=runs["no policy"].series["date"].astype("datetime64[D]"),
                    runs_by_name=lines,
                    x_label="Date",
                    y_label="Pupils infected",
                ),
            )
        )
        ours = runs["no policy"].summary["attack_rate"]
        findings.append(within(f"{disease}: attack rate", attack_rate, ours, 0.01, ".1%"))
        result = reproduction.run_study(
            study.policies(uncertain_policies(disease), 2000 if reproduction.full else 200)
        )
        differences = result.summary["differences"].values()
        medians = [each["share_of_infections_averted"]["median"] for each in differences]
        names = list(POLICIES)[1:]
        x_label, colours = "Median reduction in attack rate (%)", colours_of(list(POLICIES))
        draw = partial(
            bars, names, 100 * np.array(medians), x_label, colours=[colours[n] for n in names]
        )
        reductions.append(Panel(disease, draw))
        findings += [
            within(f"{disease}: median reduction, {policy}", percent / 100, median, 0.02, ".0%")
            for policy, percent, median in zip(names, published, medians, strict=False)
        ]
    reproduction.draw("school", panels + reductions)
    fitted = reproduction.run("school-jerusalem").series["new_infections"].cumsum()
    stated = reproduction.run("school-jerusalem", {"disease.transmission": None}).summary[
        "infections"
    ]
    matches = int((fitted[: len(JERUSALEM)].round() == JERUSALEM).sum())
    return [
        *findings,
        within("Jerusalem: infected, with Table S2's b0", 159, stated, 1, ".0f"),
        within(
            "Jerusalem: infected, with b0 and rates fitted to Table S5", 159, fitted[-1], 1, ".0f"
        ),
        within("Jerusalem: daily values of Table S5 that this fit matches", 19, matches, 0, "d"),
    ]
