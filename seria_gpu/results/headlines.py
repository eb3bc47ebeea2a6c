"""The figures that matter most, for each model."""

from collections.abc import Iterable

from seria_gpu.results import place_tables

_HOSPITAL_HEADLINES = ("admissions", "peak_hospital", "turned_away", "overflow")
_HEADLINES = {
    "agents": ("final_size", "deaths", "r_initial", "quarantine_days", "contacts_forgone"),
    "school": ("attack_rate", "illnesses", "school_days_lost", "peak_infected"),
}
RUN_FACTS = ("digest", "backend", "setup_seconds", "run_seconds", "wall_seconds")
_STANDARD = ("final_size", "peak", "peak_time", "r0")
_NOT_OUTPUTS = (
    *_STANDARD, "growth_rate", "herd_immunity_threshold", "infections", "r_start", *RUN_FACTS,
    "replicates", "runs", "failed",
)  # fmt: skip


def hospital_headlines(names: list[str]) -> list[str]:
    return [name for name in _HOSPITAL_HEADLINES if name in names and "peak_hospital" in names]


def all_headlines(model: str, names: list[str]) -> list[str]:
    prices = place_tables.prices(names) if model == "agents" else []
    return headlines(model, names) + hospital_headlines(names) + prices


def headlines(model: str, names: list[str]) -> list[str]:
    """The few figures that matter most, the main one first."""
    if model in _HEADLINES:
        return [name for name in _HEADLINES[model] if name in names]
    finals = [name for name in names if name.startswith("final.")]
    return ([*own_outputs(names)[::-1], *(name for name in _STANDARD if name in names)] or finals)[
        :5
    ]


def own_outputs(names: Iterable[str]) -> list[str]:
    """The figures of equations that their scenario defines."""
    return [n for n in names if n not in _NOT_OUTPUTS and not n.startswith(("final.", "peaks."))]
