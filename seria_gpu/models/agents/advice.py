"""Warnings about settings that cannot have the effect they ask for."""

from collections.abc import Iterator

from seria_gpu.models.agents.inputs import Place, rates_by_age
from seria_gpu.models.agents.policy import Policy
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

_SHAPE_KEYS = {
    "lognormal": {"days", "width", "shortest", "longest", "log_centre", "spread", "floor", "rate"},
    "fixed": {"days", "value"},
    "exponential": {"days"},
    "flat": set(),
    "table": {"table"},
}


def _unused_shape_keys(settings: AgentSettings) -> Iterator[str]:
    for name in ("latency", "infectious_period", "infectiousness", "strength"):
        section = getattr(settings.disease, name)
        for key, field in type(section).model_fields.items():
            used = key == "shape" or key in _SHAPE_KEYS[section.shape]
            if not used and getattr(section, key) != field.default:
                yield f'disease.{name}.{key} has no effect with shape = "{section.shape}".'


def concerns(scenario: Scenario, places: list[Place], policy: Policy) -> Iterator[str]:
    settings: AgentSettings = scenario.settings
    tracing, prevention, disease = settings.tracing, settings.prevention, settings.disease
    traces = tracing.manual or tracing.digital
    no_users = "nobody has the app. Raise app.adoption"
    if not policy.adoption.any() or not settings.app.logging:
        no_users = no_users if settings.app.logging else "app.logging is 0. Raise it"
        if tracing.digital:
            yield f"digital tracing cannot act: {no_users}."
        if prevention.enabled:
            yield f"prevention cannot act: {no_users}."
    elif not tracing.digital and not prevention.enabled:
        yield "the app does nothing. Set tracing.digital or prevention.enabled to true."
    if traces and not (policy.detection_symptomatic.any() or policy.detection_asymptomatic.any()):
        yield "tracing cannot act: no case is detected. Raise detection.symptomatic."
    if traces and (not tracing.quarantine or settings.isolation.leak == 1):
        yield "tracing cannot act: tracing.quarantine is 0 or isolation.leak is 1."
    if traces and not policy.tracing.any():
        yield "tracing cannot act: tracing.start and tracing.end leave no simulated day."
    if prevention.enabled and not policy.prevention.any():
        yield "prevention cannot act: prevention.start and prevention.end leave no simulated day."
    if tracing.recursive and not traces:
        yield "tracing.recursive cannot act alone. Set tracing.manual or tracing.digital to true."
    if tracing.manual_capacity is not None and not tracing.manual:
        yield "tracing.manual_capacity has no effect unless tracing.manual is true."
    if prevention.recursive and not prevention.enabled:
        yield "prevention.recursive cannot act alone. Set prevention.enabled to true."
    if prevention.indirect_limit != "auto" and not prevention.recursive:
        yield "prevention.indirect_limit has no effect unless prevention.recursive is true."
    if settings.vaccination.doses_per_day and not policy.doses.any():
        yield "no daily doses are given: vaccination.start is after the last day."
    if settings.schedule.lag and (policy.contact_rate == 1).all():
        yield "schedule.lag has no effect without schedule.contact_rate."
    seeded = any(place.initial_cases for place in places) or policy.imports.any()
    if not seeded and disease.initial_share and disease.initial_cases is None:
        yield "disease.initial_share rounds to no cases at this size. Set disease.initial_cases."
    if (rates_by_age(scenario, "fatality") > rates_by_age(scenario, "symptoms")).any():
        yield (
            "disease.fatality exceeds disease.symptoms at some ages. Only symptomatic cases "
            "die, so fewer will die than it says."
        )
    yield from _unused_shape_keys(settings)
