"""The variants of the disease, of which the first is the original."""

from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import warn
from seria_gpu.models.agents.inputs.population import in_agents
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.agent_disease import Variant

ORIGINAL = "original"


@dataclass(frozen=True)
class Variants:
    names: tuple[str, ...]
    transmission: Array
    severity: Array
    escape: Array
    vaccine_escape: Array
    start: list[int]
    initial_cases: list[int]  # in agents. The original's are the regions'


def read_variants(scenario: Scenario) -> Variants:
    settings, starts = scenario.settings, [0]
    for name, variant in settings.variants.items():
        key = f"variants.{name}"
        if name == ORIGINAL or "." in name:
            raise scenario.error(f"{key}: a name may have no dot, nor be {ORIGINAL}. Rename it.")
        if in_agents(settings, variant.initial_cases) > settings.size:
            raise scenario.error(f"{key}.initial_cases exceeds the population. Lower it.")
        if (start := timeline.day_of(scenario, f"{key}.start", variant.start)) < 0:
            warn(f"{key}.start is before start_date, so its first cases come on day 0.")
        starts.append(max(start, 0))
    each = [Variant.model_construct(initial_cases=0), *settings.variants.values()]
    figures = ("transmission", "severity", "escape", "vaccine_escape")
    return Variants(
        names=(ORIGINAL, *settings.variants),
        start=starts,
        initial_cases=[in_agents(settings, variant.initial_cases) for variant in each],
        **{name: np.array([getattr(variant, name) for variant in each]) for name in figures},
    )
