"""The gonorrhoea vaccine study: 18 vaccine cases in each of many fitted contexts."""

from functools import partial
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.backends import Array, Backend
from seria_gpu.errors import SeriaError
from seria_gpu.experiments.statistics import correlation
from seria_gpu.models.compartments.integration import integrate
from seria_gpu.models.compartments.model import inputs_of, network_of
from seria_gpu.models.compartments.network import Network
from seria_gpu.plots.bars import bars
from seria_gpu.plots.style import COLOURS, Panel
from seria_gpu.reproduce.gonorrhoea_contexts import Contexts, fit_contexts
from seria_gpu.reproduce.reproduction import Finding, Reproduction, within
from seria_gpu.results.export import write_csv
from seria_gpu.results.result import Group, Variable
from seria_gpu.results.safe_file import replacing
from seria_gpu.scenario import load_scenario

CASES = {"coverage": (0.2, 0.5), "efficacy": (0.3, 0.5, 0.7), "protection_years": (2, 5, 8)}
BASELINES = {"low": 0.01125, "high": 0.0225}  # in women
# The supplement's prevalences may be of each sex, or shares of the whole population.
READINGS = {"per sex": 1, "doubled": 2}
TOLERANCE = 1e-6
# Its Figure 2: median impact relative to the weakest vaccine, at the high baseline.
PUBLISHED_RATIOS = np.array([
    [[1.00, 2.24, 3.06], [1.74, 3.92, 5.37], [2.55, 5.74, 7.86]],
    [[1.00, 2.27, 3.14], [1.75, 4.07, 5.72], [2.56, 6.30, 8.79]],
])  # fmt: skip
PUBLISHED_PSI_CORRELATION = {"low": -0.91, "high": -0.96}
# The midpoints of the quartiles in its Table 1, for the low baseline.
POSTERIOR_MIDPOINT = {
    "eps_beta": 0.59, "kappa_low": 2.855, "eps_kappa": 95.35, "rho": 0.14, "psi": 0.59,
    "phi_M": 0.85, "eps_phi": 0.25, "gamma_bF": 0.2, "eps_gamma_b": 0.48, "gamma_iM": 5.74,
    "eps_gamma_i": 0.175, "gamma_t": 30.25,
}  # fmt: skip


def baseline_state(network: Network, contexts: Contexts) -> Array:
    rho = contexts.parameters["rho"]
    state = np.zeros((network.tally + 1, len(rho)))
    for (s, sex), (a, activity) in product(enumerate("FM"), enumerate(("high", "low"))):
        infected = contexts.infected[s, :, a] / 2
        state[network.labels.index(f"S[{sex},{activity},U]")] = (rho, 1 - rho)[
            a
        ] / 2 - infected.sum(0)
        for course, share in zip(("symptomatic", "silent"), infected, strict=True):
            state[network.labels.index(f"I[{sex},{activity},U,{course}]")] = share
    return state


def reductions(contexts: Contexts, backend: Backend, tolerance: float = TOLERANCE) -> Array:
    """The fall in prevalence over ten years: [coverage, efficacy, duration, context]."""
    scenario = load_scenario("gonorrhoea", {"output_step": 10, "solver.tolerance": tolerance})
    network = network_of(scenario)
    state, falls = baseline_state(network, contexts), []
    for case in product(*CASES.values()):
        given = contexts.parameters | dict(zip(CASES, case, strict=True))
        inputs = inputs_of(network, [scenario]) | {("parameters", k): v for k, v in given.items()}
        solved = integrate(
            network, scenario.settings, inputs, state.shape[1], backend, state.copy()
        )
        if solved.problems:
            raise SeriaError(next(iter(solved.problems.values())))
        before, after = solved.states[network.infected].sum(axis=0)
        falls.append(1 - after / before)
    return np.array(falls).reshape(2, 3, 3, -1)


def _boxes(falls: Array, axes: Axes) -> None:
    names = [f"{e:.0%}\n{d} y" for e, d in product(CASES["efficacy"], CASES["protection_years"])]
    axes.boxplot(100 * falls.reshape(9, -1).T, whis=(0, 100), medianprops={"color": COLOURS[1]})
    axes.set_xticks(range(1, 10), names)
    axes.set(xlabel="Efficacy and length of protection", ylabel="Fall in prevalence by year 10 (%)")


def _write_table(
    reproduction: Reproduction, studies: dict[tuple[str, str], tuple[Contexts, Array]]
) -> None:
    """Every ratio and correlation, as in the supplement's Figure 2 and Tables 2 and 3."""
    axes = {"reading": tuple(READINGS), "baseline": tuple(BASELINES), **CASES}
    columns: dict[str, list[Array]] = {}
    for contexts, falls in studies.values():
        figures = {"median_reduction": np.median(falls, axis=-1), "median_ratio": _ratios(falls)}
        for name, values in contexts.parameters.items():
            figures[f"correlation_{name}"] = correlation(
                np.broadcast_to(values, falls.shape), falls
            )
        for name, values in figures.items():
            columns.setdefault(name, []).append(values)
    table = {name: Variable((name,), np.array(labels)) for name, labels in axes.items()}
    for name, parts in columns.items():
        table[name] = Variable(tuple(axes), np.reshape(parts, (2, 2, 2, 3, 3)).round(4))
    with (
        replacing(reproduction.folder / "gonorrhoea.csv", force=True) as scratch,
        scratch.open("w") as out,
    ):
        write_csv(Group(table), out)


def _ratios(falls: Array) -> Array:
    return np.median(falls / falls[:, :1, :1], axis=-1)


def gonorrhoea(reproduction: Reproduction) -> list[Finding]:
    studies = {}
    with reproduction.progress_bar("baselines") as progress:
        for done, (reading, baseline) in enumerate(product(READINGS, BASELINES)):
            progress(done, 4)
            contexts = fit_contexts(
                READINGS[reading] * BASELINES[baseline], 10_000 if reproduction.full else 200
            )
            studies[reading, baseline] = contexts, reductions(contexts, reproduction.device)
    _write_table(reproduction, studies)

    findings, panels = [], []
    for reading in READINGS:
        gaps = np.abs(_ratios(studies[reading, "high"][1]) / PUBLISHED_RATIOS - 1).max(axis=(1, 2))
        findings += [
            within(
                f"Fig. 2, {coverage:.0%} coverage, {reading}: widest gap of 9 ratios",
                0,
                gap,
                0.05,
                ".1%",
            )
            for coverage, gap in zip(CASES["coverage"], gaps, strict=True)
        ]
    for baseline, published in PUBLISHED_PSI_CORRELATION.items():
        contexts, falls = studies["per sex", baseline]
        links = {k: float(correlation(v, falls[0, 0, 0])) for k, v in contexts.parameters.items()}
        findings.append(
            within(
                f"Correlation of psi with impact, {baseline} baseline",
                published,
                links["psi"],
                0.05,
                ".2f",
            )
        )
        panels += [
            Panel(
                f"{baseline.capitalize()} baseline, {coverage:.0%} coverage", partial(_boxes, each)
            )
            for coverage, each in zip(CASES["coverage"], falls, strict=True)
        ]
        x_label = "Correlation with the weakest vaccine's impact"
        panels.append(
            Panel(
                f"{baseline.capitalize()} baseline",
                partial(bars, [*links], [*links.values()], x_label),
            )
        )
    reproduction.draw("gonorrhoea", panels)
    midpoint = reproduction.run(
        "gonorrhoea", {f"parameters.{k}": v for k, v in POSTERIOR_MIDPOINT.items()}
    )
    return findings + [
        within(
            f"Prevalence in {sex} at the middle of Table 1's posterior",
            target,
            midpoint.series[f"prevalence_{sex}"][0],
            0.002,
            ".1%",
        )
        for sex, target in (("women", 0.01125), ("men", 0.0075))
    ]
