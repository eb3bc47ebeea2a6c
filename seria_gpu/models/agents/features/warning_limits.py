"""The limits above which the app warns its user (eqs. 7 to 11)."""

from collections.abc import Callable

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import Prevention

PILOT_AGENTS = 20_000
PILOT_DAYS = 28
_OUT_OF_REACH = 1e6
_OF_THE_HIGHEST = 0.95  # the paper's "close and below the maximum"
_FEWEST_USERS = 0.01  # of them all, in a band whose mean is more than noise
AutomaticLimit = Callable[[float], float]  # of the adoption


def pilot_scenario(scenario: Scenario, adoption: float) -> Scenario:
    """Plain prevention with no disease, from which "auto" is worked out."""
    own = ("seed", "start_date", "population", "contacts", "places", "app", "prevention")
    return scenario.with_values(
        {
            **{key: None for key in scenario.written if key not in own},
            "days": PILOT_DAYS,
            "population.size": PILOT_AGENTS,
            "population.represents": None,
            "disease.initial_share": 0,
            "app.adoption": adoption,
            "contacts.weekend": 1,
            "contacts.seasonality": 0,
            "prevention.indirect_limit": _OUT_OF_REACH,
            "prevention.start": 0,
            "prevention.end": None,
        }
    )


def limit_from_pilot(settings: Prevention, ages: Array, indirect_sums: Array) -> float:
    """Just below the indirect contacts of the busiest ages. The arrays are of users."""
    days = min(settings.average_days, PILOT_DAYS)
    if not len(ages):
        return _OUT_OF_REACH
    if settings.auto_quantile is not None:
        return float(np.quantile(indirect_sums, settings.auto_quantile, method="lower")) / days
    in_band = np.bincount(ages // C.BAND_YEARS)
    means = np.bincount(ages // C.BAND_YEARS, indirect_sums) / np.maximum(in_band, 1)
    return _OF_THE_HIGHEST * float(means[in_band >= _FEWEST_USERS * len(ages)].max()) / days


def _days_counted(running: Array, most: int) -> Array:
    """How many of the days just before each day were counted, up to `most`."""
    days = np.arange(len(running))
    last_idle = np.maximum.accumulate(np.where(running, -1, days))
    return np.clip(days - last_idle - 1, 0, most)[:, None]


def _indirect_limits(settings: Prevention, adoption: Array, automatic: AutomaticLimit) -> Array:
    if settings.indirect_limit != "auto":
        return np.full(adoption.shape, settings.indirect_limit)
    levels, which = np.unique(adoption.round(2), return_inverse=True)
    return np.array([automatic(level) for level in levels.tolist()])[which].reshape(adoption.shape)


def warning_plans(inputs: Inputs, past: Array, automatic: AutomaticLimit) -> Array:
    """By day and region, with the limits multiplied by the number of days in the app's mean."""
    settings, adoption, today = (
        inputs.settings.prevention,
        inputs.schedules["adoption"].daily,
        len(past),
    )
    running = inputs.spans["prevention"].daily & settings.enabled
    recursive = running & settings.recursive
    ahead = recursive & (np.arange(len(running)) >= today)
    running[:today] = past["running"][:, 0]
    recursive[:today] = np.isfinite(past["indirect_limit"][:, 0])

    plans = np.zeros(adoption.shape, dtype("WarningPlan"))
    plans["running"] = running[:, None]
    days = _days_counted(running, settings.average_days)
    limit = inputs.settings.app.logging * adoption * settings.contact_limit * days
    plans["contact_limit"], plans["cohabitant_term"] = limit, limit * settings.household_factor
    indirect = np.full(limit.shape, np.inf)
    indirect[ahead] = _indirect_limits(settings, adoption[ahead], automatic)
    counted = _days_counted(recursive, settings.average_days)
    plans["indirect_limit"] = np.where(np.isfinite(indirect), counted, 1) * indirect
    plans[:today] = past
    return plans


def daily_limits(
    settings: Prevention, app_plans: Array, recursive: Array, automatic: AutomaticLimit
) -> Array:
    """Today's advice at each day's adoption: [day, region, direct or indirect]."""
    adoption, logging = (app_plans[name] / C.CERTAIN for name in ("adoption", "logging"))
    limits = np.zeros((*adoption.shape, 2), np.float32)
    limits[..., 0] = logging * adoption * settings.contact_limit
    if settings.recursive:
        limits[recursive, :, 1] = _indirect_limits(settings, adoption[recursive], automatic)
    return limits


def uneven_days(app_plans: Array, running: Array, most: int) -> Array:
    """By day and region: the days in the app's mean if its use changed within them, else 0."""
    days, changed = np.arange(len(app_plans))[:, None], np.ones(app_plans.shape, bool)
    changed[1:] = app_plans[1:] != app_plans[:-1]
    steady = days - np.maximum.accumulate(np.where(changed, days, 0))
    counted = _days_counted(running, most)
    return np.where(steady < counted, counted, 0)
