"""Soldano et al. (2021), Figs. S4 to S7 and S9: what the kernels draw, against its density."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.backends.layout import C
from seria_gpu.models.agents.engine import Engine, start_engine
from seria_gpu.models.agents.features.prevention import adherence_weights
from seria_gpu.models.agents.inputs import densities
from seria_gpu.models.agents.inputs.population import YEARS
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.plots.style import COLOURS, Panel, curves, heat_map
from seria_gpu.reproduce.reproduction import Finding, Reproduction, within
from seria_gpu.results.infections import MemoryTable
from seria_gpu.scenario import load_scenario


def _drawn(
    values: np.ndarray,
    edges: np.ndarray,
    grid: np.ndarray,
    weights: np.ndarray,
    x_label: str,
    axes: Axes,
) -> None:
    """`weights` are the chances of the points of `grid`."""
    share = np.histogram(values, edges)[0] / len(values)
    axes.stairs(100 * share, edges, fill=True, color=COLOURS[5], label="Drawn")
    expected = np.histogram(grid, edges, weights=weights)[0]
    axes.plot((edges[1:] + edges[:-1]) / 2, 100 * expected, color="black", lw=1, label="Density")
    axes.set(xlabel=x_label, ylabel="Share of agents (%)")


def _by_age(lines: dict[str, np.ndarray], y_label: str) -> partial[None]:
    return partial(curves, x=YEARS, runs_by_name=lines, x_label="Age (years)", y_label=y_label)


def _household_panels(engine: Engine) -> tuple[list[Panel], float]:
    age, members = engine.population.ages()[0], engine.population.buffers.read("cohabitants") + 1
    sizes, people = np.arange(1, 9), np.bincount(members)[1:]
    shares = people / sizes / (people / sizes).sum()
    classes = {"Children": age <= 20, "Adults": (age > 20) & (age <= 65), "Elderly": age > 65}
    by_class = {
        name: 100 * np.bincount(members, held)[1:] / people for name, held in classes.items()
    }
    census = engine.inputs.household_sizes
    by_size = partial(curves, x=sizes, x_label="Household size (people)")
    lines = {"Drawn": 100 * shares, "Census": 100 * census}
    return [
        Panel("Household sizes", partial(by_size, runs_by_name=lines, y_label="Households (%)")),
        Panel("S6: age classes", partial(by_size, runs_by_name=by_class, y_label="Members (%)")),
    ], float(np.abs(shares - census).max())


def inputs(reproduction: Reproduction) -> list[Finding]:
    size = 1_000_000 if reproduction.full else 100_000
    scenario = load_scenario(
        "cp",
        {
            "population.size": size,
            "days": 36,
            "disease.initial_share": 1,
            "prevention.end": 0,
            "output.contact_sample": size // 20,
        },
    )
    engine = start_engine(scenario, reproduction.device, MemoryTable())
    engine.run(1)
    strength = engine.infections.buffers.read("cases", size)["strength"] / densities.STRENGTH_UNIT
    kept = 1 - engine.prevention.buffers.read("adherence") / 256
    engine.run()
    result = result_of(engine)
    by_age, table, sample = result["by_age"], result["infections"], result["contacts"]

    latency, latencies = ((table["latency_hours"] - 0.5) / 24, engine.inputs.course.latency)
    strengths, strength_weights = densities.strength_weights(scenario.settings.disease.strength)
    profile = densities.infectiousness(scenario, 14 * 24)
    hours = (np.arange(len(profile)) + 0.5) / 24
    p_soc, ages = engine.inputs.mixings[0].p_soc, engine.inputs.ages
    expected = 3 * (p_soc @ ages) / (ages @ p_soc @ ages)
    f1 = expected / expected.max()
    # Contacts of the first two weeks, before anybody has died.
    sampled = np.bincount(sample["age"], minlength=C.AGES)
    met = np.bincount(sample["age"], sample["social"][:14].mean(0), C.AGES) / np.where(
        sampled > 20, sampled, np.nan
    )
    infected = np.where(by_age["infections"] > 200, by_age["infections"], np.nan)
    households, household_gap = _household_panels(engine)

    def rate(name: str, kind: str) -> dict[str, np.ndarray]:
        stated = getattr(engine.inputs.course, kind)
        return {"Drawn": 100 * by_age[name] / infected, "Table": 100 * stated}

    f2 = (p_soc / np.outer(f1, f1))[:80, :80]
    reproduction.draw(
        "inputs",
        [
            Panel(
                "Ages",
                partial(_drawn, table["age"], np.arange(C.AGES + 1), YEARS, ages, "Age (years)"),
            ),
            Panel("Symptoms", _by_age(rate("symptomatic", "symptoms"), "Share of infections (%)")),
            Panel(
                "S4: infection fatality rate",
                _by_age(rate("deaths", "fatality"), "Share of infections (%)"),
            ),
            Panel(
                "S5: latency",
                partial(
                    _drawn,
                    latency,
                    np.arange(0, 20.1, 0.25),
                    (np.arange(len(latencies)) - 0.5) / 24,
                    latencies,
                    "Latency (days)",
                ),
            ),
            Panel(
                "S5: infectiousness f3",
                partial(
                    curves,
                    x=hours,
                    runs_by_name={"f3": profile},
                    x_label="Time infectious (days)",
                    y_label="Relative to the peak",
                ),
            ),
            Panel(
                "S5: strength m",
                partial(
                    _drawn,
                    strength,
                    np.arange(0.08, 0.3, 0.008),
                    strengths / densities.STRENGTH_UNIT,
                    strength_weights,
                    "m (chance a contact)",
                ),
            ),
            *households,
            Panel(
                "S7: social contacts, f1 × 3.9",
                _by_age({"Drawn": met, "Expected": expected}, "Contacts a day"),
            ),
            Panel(
                "S7: f2",
                partial(
                    heat_map,
                    values=f2,
                    top=80,
                    labels=("Age (years)", "Age (years)", "P_soc / (f1 f1)"),
                ),
            ),
            Panel(
                "S9: response to a warning",
                partial(
                    _drawn,
                    kept,
                    (np.arange(0, 257, 8) + 0.5) / 256,
                    1 - np.arange(256) / 256,
                    adherence_weights(scenario.settings.prevention),
                    "Share of contacts kept, d_a",
                ),
            ),
        ],
        columns=3,
    )
    common = np.histogram(latency, np.arange(1.75, 20, 0.5))[0].argmax() * 0.5 + 2
    return [
        within("Share with symptoms", 0.26, table["symptomatic"].mean(), 0.01, ".1%"),
        within("Commonest latency, days", 4, common, 0.5, ".1f"),
        within("Day of peak infectiousness", 1.5, hours[profile.argmax()], 0.05, ".2f"),
        within("Widest gap to the census's household shares", 0, household_gap, 0.005, ".1%"),
        within("Social contacts a day", 3, sample["social"].mean(), 0.05, ".2f"),
        within("Those of the busiest age", 3.9, expected.max(), 0.05, ".2f"),
        within(
            "Users who halve their contacts when warned", 0.3, (kept <= 0.5).mean(), 0.05, ".0%"
        ),
    ]
