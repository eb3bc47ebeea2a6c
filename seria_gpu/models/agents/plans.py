"""Each day's plan for the kernels: rounds, acceptance, adoption and limits."""

from collections.abc import Callable

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.policy import Policy
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import MAX_CONTACTS, AgentSettings, Prevention

# Enough rounds that a day's number of contacts is close to Poisson.
ROUNDS_PER_CONTACT = 8
MAX_ROUNDS = 8192


def mean_p_soc(p_soc: Array, ages: Array, other_ages: Array) -> float:
    # Not a matrix product: BLAS sums in an order that depends on the machine.
    return float((p_soc * ages[:, None] * other_ages).sum())


def _rounds(scenario: Scenario, contacts: Array, offers_needed: Array) -> Array:
    rounds = np.ceil(np.maximum(offers_needed, ROUNDS_PER_CONTACT * contacts) - 1e-9)
    if contacts.max() > MAX_CONTACTS:
        raise scenario.error(
            f"contacts.per_day and its schedules reach {contacts.max():.0f} contacts a day; "
            f"the limit is {MAX_CONTACTS}. Lower them."
        )
    if not rounds.max() <= MAX_ROUNDS:
        raise scenario.error(
            "contacts.mixing gives this population's ages too few contacts to reach "
            "contacts.per_day. Lower per_day, or use a matrix that suits the ages."
        )
    return rounds


def usual_contacts(scenario: Scenario, policy: Policy, age_counts: Array) -> tuple[Array, Array]:
    """Contacts a day before any change of rate, and mean P_soc, by day and region."""
    ages = age_counts / age_counts.sum(axis=1, keepdims=True)
    means = np.array([[mean_p_soc(m.p_soc, a, a) for a in ages] for m in policy.mixings])
    means = np.maximum(means, 1e-300)
    # A scheduled table adds or removes contacts as its source reports, if both say how many.
    base = policy.mixings[0].level
    relative = np.array(
        [
            mean * mixing.level / (means[0] * base) if base and mixing.level else np.ones(len(ages))
            for mixing, mean in zip(policy.mixings, means, strict=True)
        ]
    )
    in_force = policy.mixing[:, :-1], np.arange(len(ages))
    return scenario.settings.contacts.per_day * relative[in_force], means[in_force]


def shares_abroad(scenario: Scenario, sizes: Array) -> Array:
    """Of each region's contacts. Small regions have more, since most others live elsewhere."""
    elsewhere = 1 - sizes / sizes.sum()
    if len(sizes) == 1:
        return elsewhere
    most = float(np.average(elsewhere, weights=sizes) / elsewhere.max())
    between = scenario.settings.contacts.between_regions
    if between > most:
        raise scenario.error(
            f"contacts.between_regions may be {np.floor(most * 1e4) / 1e4:g} at most for regions "
            "of these sizes: there, all the smallest region's contacts are with others."
        )
    return between / most * elsewhere / elsewhere.max()


def _plan_contacts(scenario: Scenario, policy: Policy, age_counts: Array, plans: Array) -> None:
    sizes, local = age_counts.sum(axis=1), plans[:, :-1]
    usual, means = usual_contacts(scenario, policy, age_counts)
    rate = policy.contact_rate * policy.calendar_rate[:, None]
    abroad = shares_abroad(scenario, sizes)
    # Lower rates thin the usual rounds, so that policies share their draws.
    planned = usual * np.maximum(rate, 1) * (1 - abroad)
    local["rounds"] = rounds = _rounds(scenario, planned, planned / means)
    local["acceptance"] = chance(usual * rate * (1 - abroad) / (np.maximum(rounds, 1) * means))
    if not abroad.any():
        return
    everybody = age_counts.sum(axis=0)
    apart = (
        np.array(
            [  # the chance that an offer across regions would be accepted at full rate
                sum(mean_p_soc(mixing.p_soc, own, everybody - own) for own in age_counts)
                for mixing in policy.mixings
            ]
        )[policy.mixing[:, -1]]
        / float(sizes.sum()) ** 2
    )
    between = scenario.settings.contacts.between_regions
    planned = between * (usual * np.maximum(rate, 1)).max(axis=1)
    apart = np.maximum(apart, 1e-300)
    plans["rounds"][:, -1] = rounds = _rounds(scenario, planned, planned / apart)
    local["crossing"] = chance(between * usual * rate / (np.maximum(rounds, 1) * apart)[:, None])


def days_counted(running: Array, most: int) -> Array:
    """How many of the days just before each day were counted, up to `most`."""
    days = np.arange(len(running))
    last_idle = np.maximum.accumulate(np.where(running, -1, days))
    return np.clip(days - last_idle - 1, 0, most)[:, None]


def _indirect_limits(
    prevention: Prevention, adoption: Array, automatic_limit: Callable[[float], float]
) -> Array:
    if prevention.indirect_limit != "auto":
        return np.full(adoption.shape, prevention.indirect_limit)
    levels, which = np.unique(adoption.round(2), return_inverse=True)
    limits = np.array([automatic_limit(level) for level in levels.tolist()])
    return limits[which].reshape(adoption.shape)


def make_plans(
    scenario: Scenario,
    policy: Policy,
    age_counts: Array,
    table_numbers: Array,
    past: Array | None,
    automatic_limit: Callable[[float], float],
) -> Array:
    """Plans by day and region. Those in `past` are kept, so that history can be replayed."""
    settings: AgentSettings = scenario.settings
    prevention = settings.prevention
    plans = np.zeros((settings.days, len(age_counts) + 1), dtype("Plan"))
    local = plans[:, :-1]
    _plan_contacts(scenario, policy, age_counts, plans)
    plans["mixing"] = table_numbers[policy.mixing]
    plans["logging"] = chance(settings.app.logging)
    local["adoption"] = chance(policy.adoption)
    local["detect_symptomatic"] = chance(policy.detection_symptomatic)
    local["detect_asymptomatic"] = chance(policy.detection_asymptomatic)
    plans["warnings"] = policy.prevention[:, None]
    recursive = policy.prevention & prevention.recursive
    if past is not None:
        plans["warnings"][: len(past)] = past["warnings"]
        recursive[: len(past)] = np.isfinite(past["indirect_limit"][:, 0])

    # Eqs. 7 to 11, multiplied by the number of days in the mean.
    days = days_counted(plans["warnings"][:, 0] > 0, prevention.average_days)
    limit = settings.app.logging * policy.adoption * prevention.contact_limit * days
    local["contact_limit"] = limit
    local["cohabitant_term"] = limit * prevention.household_factor
    indirect = np.full(limit.shape, np.inf)
    ahead = recursive & (np.arange(settings.days) >= (0 if past is None else len(past)))
    indirect[ahead] = _indirect_limits(prevention, policy.adoption[ahead], automatic_limit)
    counted = days_counted(recursive, prevention.average_days)
    local["indirect_limit"] = np.where(np.isfinite(indirect), counted, 1) * indirect
    if past is not None:
        plans[: len(past)] = past
    return plans


def daily_limits(
    prevention: Prevention, plans: Array, today: int, automatic_limit: Callable[[float], float]
) -> Array:
    """Today's advice at each day's adoption: [day, region, direct or indirect]."""
    adoption, logging = (plans[name][:, :-1] / C.CERTAIN for name in ("adoption", "logging"))
    limits = np.zeros((*adoption.shape, 2), np.float32)
    limits[..., 0] = logging * adoption * prevention.contact_limit
    if prevention.enabled and prevention.recursive:
        counted = np.isfinite(plans["indirect_limit"][:, 0])
        counted[: max(today - prevention.average_days, 0)] = False
        limits[counted, :, 1] = _indirect_limits(prevention, adoption[counted], automatic_limit)
    return limits
