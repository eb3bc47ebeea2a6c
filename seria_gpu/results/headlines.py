"""The figures that matter most, for each model."""

from collections.abc import Iterable

from seria_gpu.results import place_tables
from seria_gpu.results.wording import is_death_figure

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
    deaths = [*filter(is_death_figure, names)]
    standard = [name for name in (_STANDARD[0], *deaths, *_STANDARD[1:]) if name in names]
    return ([*own_outputs(names)[::-1], *standard] or finals)[: 5 + len(deaths)]


def own_outputs(names: Iterable[str]) -> list[str]:
    """The figures of equations that their scenario defines."""
    own = (n for n in names if n not in _NOT_OUTPUTS and not is_death_figure(n))
    return [name for name in own if not name.startswith(("final.", "peaks."))]
