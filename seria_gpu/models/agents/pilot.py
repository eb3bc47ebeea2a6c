"""The limit on indirect contacts when the scenario says "auto"."""

import numpy as np

from seria_gpu.backends import Backend
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.engine import start_engine
from seria_gpu.scenario import Scenario

PILOT_AGENTS = 20_000
PILOT_DAYS = 28
_OUT_OF_REACH = 1e6
_OF_THE_HIGHEST = 0.95  # the paper's "close and below the maximum"
_FEWEST_USERS = 0.01  # of them all, in a band whose mean is more than noise


def automatic_limit(scenario: Scenario, adoption: float, host: Backend) -> float:
    """Just below the indirect contacts of the busiest ages, under disease-free plain prevention."""
    unused = ("regions", "schedule", "disease", "tracing", "vaccination", "output")
    pilot = scenario.with_values(
        {
            **dict.fromkeys(unused),
            "days": PILOT_DAYS,
            "population.size": PILOT_AGENTS,
            "disease.initial_share": 0,
            "app.adoption": adoption,
            "contacts.weekend": 1,
            "contacts.seasonality": 0,
            "prevention.indirect_limit": _OUT_OF_REACH,
            "prevention.start": 0,
            "prevention.end": None,
        }
    )
    engine = start_engine(pilot, host, None)
    for _ in range(PILOT_DAYS):
        engine.step()
    users = engine.world.read("reach") > 0
    if not users.any():
        return _OUT_OF_REACH
    prevention = scenario.settings.prevention
    sums = engine.world.read("indirect").reshape(-1, PILOT_AGENTS).sum(axis=0)[users]
    days = min(prevention.average_days, PILOT_DAYS)
    if prevention.auto_quantile is not None:
        return float(np.quantile(sums, prevention.auto_quantile, method="lower")) / days
    band = engine.world.read("age")[users] // C.BAND_YEARS
    in_band = np.bincount(band)
    means = np.bincount(band, sums) / np.maximum(in_band, 1)
    return _OF_THE_HIGHEST * float(means[in_band >= _FEWEST_USERS * len(band)].max()) / days
