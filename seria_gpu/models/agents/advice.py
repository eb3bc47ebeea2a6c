"""Warnings about settings that cannot have the effect they ask for."""

import logging
from collections.abc import Iterator

import numpy as np

from seria_gpu.backends.layout import C
from seria_gpu.models.agents import densities
from seria_gpu.models.agents.inputs import Place, household_sizes, overall_ages, rates_by_age
from seria_gpu.models.agents.policy import Policy, schedule_of, span
from seria_gpu.models.agents.vaccination import INELIGIBLE, turns_by_age
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.agents import AgentSettings, Latency, RegionSchedule, Schedule
from seria_gpu.scenario.idle import Idle, caveats, changed_keys, explain_idle, idle_steps, is_within

log = logging.getLogger("seria_gpu")
_SHAPE_KEYS = {
    "lognormal": {"days", "width", "shortest", "longest", "log_centre", "spread", "floor", "rate"},
    "fixed": {"days", "value"},
    "exponential": {"days"},
    "flat": set(),
    "table": {"table"},
}
_REPLACED_BY_SCHEDULE = {
    "adoption": "app.adoption",
    "detection_symptomatic": "detection.symptomatic",
    "detection_asymptomatic": "detection.asymptomatic",
    "imports_per_day": "disease.imports_per_day",
    "doses_per_day": "vaccination.doses_per_day",
}
_MUCH_CUT_OFF = 0.2


class Advice:
    """For a run from `today` on. A branch is advised only on what it changes from `before`."""

    def __init__(
        self,
        scenario: Scenario,
        places: list[Place],
        policy: Policy,
        today: int = 0,
        before: Scenario | None = None,
    ) -> None:
        self.scenario, self.places, self.policy = scenario, places, policy
        self.settings: AgentSettings = scenario.settings
        self.today, self.before, self.changed = today, before, changed_keys(scenario, before)
        self.symptoms = rates_by_age(scenario, "symptoms")[overall_ages(places) > 0]
        self.cohabit = household_sizes(scenario)[1:].any()

    def concerns(self) -> list[str]:
        rules = [
            *self._idle_population(),
            *self._idle_contacts(),
            *self._idle_disease(),
            *self._idle_tracing(),
            *self._idle_prevention(),
            *self._idle_app(),
            *self._idle_detection(),
            *self._idle_vaccination(),
            *self._idle_schedules(),
        ]
        return [
            *explain_idle(self.scenario, rules, self.before),
            *self._steps(),
            *self._spans(),
            *self._doses(),
            *(caveats(self.changed) if self.before else self._disease()),
        ]

    def _schedules(self, *names: str) -> list[str]:
        regions = (f"regions.{name}.schedule" for name in self.settings.regions)
        return [f"{table}.{name}" for table in ("schedule", *regions) for name in names]

    def _idle_population(self) -> Iterator[Idle]:
        regions = self.settings.regions
        if regions and all(region.ages for region in regions.values()):
            yield Idle(["population.ages"], "every region has ages of its own")
        if len(regions) < 2:
            yield Idle(["contacts.between_regions"], "it needs two or more [regions]")
        if not self.cohabit:
            keys = [f"population.{k}" for k in ("household_ages", "oldest_child", "oldest_adult")]
            keys += ["contacts.household_hour", "tracing.whole_household"]
            yield Idle([*keys, "prevention.household_factor"], "everybody lives alone")

    def _idle_contacts(self) -> Iterator[Idle]:
        contacts = self.settings.contacts
        if not contacts.per_day:
            names = ("mixing", "weekend", "seasonality", "between_regions")
            keys = [f"contacts.{name}" for name in names] + self._schedules(
                "contact_rate", "mixing"
            )
            yield Idle([*keys, *self._schedules("lag")], "contacts.per_day is 0")
            if not self.cohabit:
                keys = [
                    f"disease.{k}" for k in ("transmission_scale", "infectiousness", "strength")
                ]
                yield Idle(keys, "nobody meets anybody")
        if contacts.weekend == 1 or not contacts.per_day:
            yield Idle(
                ["contacts.weekend_days"], "weekends are like weekdays. Set contacts.weekend"
            )
        if not contacts.weekend_days:
            yield Idle(["contacts.weekend"], "contacts.weekend_days is empty")
        if not contacts.seasonality or not contacts.per_day:
            yield Idle(["contacts.season_peak"], "there are no seasons. Set contacts.seasonality")

    def _idle_disease(self) -> Iterator[Idle]:
        disease, regions = self.settings.disease, self.settings.regions
        if disease.initial_cases is not None:
            yield Idle(["disease.initial_share"], "disease.initial_cases is given instead")
        own = [
            (each.initial_cases, each.initial_share) != (None, None) for each in regions.values()
        ]
        if own and all(own):
            keys = ("disease.initial_share", "disease.initial_cases")
            yield Idle(keys, "every region has initial cases of its own")
        for name, region in regions.items():
            if region.initial_cases is not None:
                yield Idle([f"regions.{name}.initial_share"], "initial_cases is given instead")
        for name in ("latency", "infectious_period", "infectiousness", "strength"):
            section = getattr(disease, name)
            unused = type(section).model_fields.keys() - _SHAPE_KEYS[section.shape] - {"shape"}
            yield Idle([f"disease.{name}.{key}" for key in unused], f'shape = "{section.shape}"')

    def _detects(self) -> tuple[bool, bool]:
        """Whether any case with symptoms, and any without, can be diagnosed."""
        policy, ahead = self.policy, slice(self.today, None)
        return (
            bool(policy.detection_symptomatic[ahead].any() and self.symptoms.any()),
            bool(policy.detection_asymptomatic[ahead].any() and (self.symptoms < 1).any()),
        )

    def _idle_detection(self) -> Iterator[Idle]:
        isolates = self.settings.isolation.symptomatic and self.symptoms.any()
        if not self.symptoms.any():
            keys = ["isolation.symptomatic", "detection.symptomatic"]
            yield Idle(keys + self._schedules("detection_symptomatic"), "disease.symptoms is 0")
        if (self.symptoms == 1).all():
            keys = ["detection.asymptomatic", *self._schedules("detection_asymptomatic")]
            yield Idle(keys, "every case has symptoms")
        if self.settings.isolation.leak == 1:
            yield Idle(["isolation.symptomatic"], "isolation.leak is 1")
        if not any(self._detects()):
            yield Idle(["detection.delay"], "no case is detected")
            if not isolates:
                yield Idle(["isolation.leak", "disease.onset"], "nobody isolates or is detected")

    def _no_users(self) -> str | None:
        if not self.settings.app.logging:
            return "app.logging is 0. Raise it"
        if not self.policy.adoption[self.today :].any():
            return "nobody has the app. Raise app.adoption"
        return None

    def _idle_tracing(self) -> Iterator[Idle]:
        tracing = self.settings.tracing
        if not tracing.manual:
            keys = ("tracing.manual_capacity", "tracing.manual_success")
            yield Idle(keys, "nobody is interviewed unless tracing.manual is true")
        if not (tracing.manual or tracing.digital):
            if not self.before or not any(
                self.before[f"tracing.{k}"] for k in ("manual", "digital")
            ):
                yield Idle(["tracing"], "set tracing.manual or tracing.digital to true")
            return
        if tracing.digital and (reason := self._no_users()):
            yield Idle(["tracing.digital" if tracing.manual else "tracing"], reason)
        if not any(self._detects()):
            yield Idle(["tracing"], "no case is detected. Raise detection.symptomatic")
        if not tracing.quarantine or self.settings.isolation.leak == 1:
            yield Idle(["tracing"], "tracing.quarantine is 0 or isolation.leak is 1")
        if not self.policy.tracing[self.today :].any() and "tracing.end" not in self._branched():
            yield Idle(["tracing"], "tracing.start and tracing.end leave no simulated day")
        if tracing.manual_capacity == 0 or not (tracing.manual_success or tracing.whole_household):
            yield Idle(["tracing.manual"], "tracing.manual_capacity or manual_success is 0")

    def _branched(self) -> list[str]:
        return self.changed if self.before else []

    def _idle_prevention(self) -> Iterator[Idle]:
        prevention = self.settings.prevention
        if not prevention.enabled:
            if "prevention.enabled" not in self._branched():
                yield Idle(["prevention"], "set prevention.enabled to true")
            return
        if reason := self._no_users():
            yield Idle(["prevention"], reason)
        ended = "prevention.end" in self._branched()
        if not self.policy.prevention[self.today :].any() and not ended:
            yield Idle(["prevention"], "prevention.start and prevention.end leave no simulated day")
        if not prevention.recursive:
            keys = ("prevention.indirect_limit", "prevention.auto_quantile")
            yield Idle(keys, "set prevention.recursive to true")
        if prevention.indirect_limit != "auto":
            yield Idle(["prevention.auto_quantile"], 'prevention.indirect_limit is not "auto"')

    def _idle_app(self) -> Iterator[Idle]:
        keys = ["app", *self._schedules("adoption")]
        if not self.settings.tracing.digital and not self.settings.prevention.enabled:
            yield Idle(
                keys, "the app does nothing. Set tracing.digital or prevention.enabled to true"
            )
        elif not (reason := self._no_users()) or self.before:
            return
        else:
            yield Idle(keys, reason)

    def _idle_vaccination(self) -> Iterator[Idle]:
        vaccination, daily = self.settings.vaccination, self.policy.doses
        if not (daily.any() or vaccination.doses_per_day or self.settings.schedule.doses_per_day):
            if not vaccination.coverage and not self.before:
                reason = "nobody is vaccinated. Set vaccination.coverage or doses_per_day"
                yield Idle(["vaccination"], reason)
            yield Idle(["vaccination.start"], "it is the start of daily doses, and there are none")
        elif not daily[self.today :].any() and not self.before:
            keys = ["vaccination.doses_per_day", "vaccination.start", "schedule.doses_per_day"]
            reason = "no daily doses fall between vaccination.start and the last day"
            yield Idle(keys if vaccination.coverage else [*keys, "vaccination"], reason)
        if not vaccination.efficacy:
            yield Idle(["vaccination.waning_days"], "vaccination.efficacy is 0")

    def _idle_schedules(self) -> Iterator[Idle]:
        scenario, places = self.scenario, self.places
        for name in RegionSchedule.model_fields:
            if all(getattr(place.schedule, name) is not None for place in places):
                yield Idle([f"schedule.{name}"], f"every region has its own schedule.{name}")
        lags = [schedule_of(scenario, place, "lag")[0] for place in places]
        moving = (self.policy.rate_at_dawn[self.today :] != 1).any(axis=0)
        still = set(lags) - {key for key, moves in zip(lags, moving, strict=True) if moves}
        yield Idle(still, "no schedule.contact_rate changes the contacts")
        for name, plain in _REPLACED_BY_SCHEDULE.items():
            sources = [None] if name == "doses_per_day" else places
            firsts = [
                timeline.steps_of(scenario, *schedule_of(scenario, p, name))[:1] for p in sources
            ]
            if all(first and first[0][0] <= self.today for first in firsts):
                yield Idle([plain], f"schedule.{name} replaces it from day {self.today} on")

    def _steps(self) -> Iterator[str]:
        settings, scenario = self.settings, self.scenario
        tables: dict[str, RegionSchedule] = {"schedule": settings.schedule}
        tables |= {f"regions.{name}.schedule": r.schedule for name, r in settings.regions.items()}
        for table, schedule in tables.items():
            for name in Schedule.model_fields.keys() - {"lag"}:
                key, given = f"{table}.{name}", getattr(schedule, name, None)
                if given is None or not any(is_within(each, [key]) for each in self.changed):
                    continue
                steps = [
                    (np.ceil(t), level) for t, level in timeline.steps_of(scenario, key, given)
                ]
                remembered = name == "contact_rate" and (schedule.lag or settings.schedule.lag)
                first = self.today if not (remembered or self.before) else min([0, *dict(steps)])
                yield from idle_steps(key, steps, (first, settings.days))
                plain = {"contact_rate": 1, "mixing": scenario["contacts.mixing"]}.get(name)
                plain = scenario[_REPLACED_BY_SCHEDULE[name]] if plain is None else plain
                overrides = table != "schedule" and getattr(settings.schedule, name)
                if all(level == plain for _, level in steps) and not (overrides or self.before):
                    yield f"{key} has no effect: it never departs from {plain}, which holds anyway."

    def _spans(self) -> Iterator[str]:
        for key in ("tracing.start", "prevention.start", "vaccination.start"):
            day = timeline.day_of(self.scenario, key, self.scenario[key])
            if key in self.changed and day < self.today:
                yield f"{key} is on day {day}, which is past, so it acts from day {self.today}."
        for key in ("tracing.end", "prevention.end"):
            day = timeline.day_of(self.scenario, key, self.scenario[key])
            if key in self.changed and day is not None and day >= self.settings.days:
                yield f"{key} has no effect: day {day} is after the last day."

    def _doses(self) -> Iterator[str]:
        settings, vaccination = self.settings, self.settings.vaccination
        served = turns_by_age(vaccination.priority) != INELIGIBLE
        eligible = float(overall_ages(self.places)[served].sum()) * settings.size
        asked = vaccination.coverage * settings.size
        if asked > eligible + 0.5:
            yield (
                f"vaccination.coverage is a share of everybody, and asks for {asked:,.0f} doses, "
                f"but the ages in vaccination.priority hold only about {eligible:,.0f} agents. "
                "Lower it, or add ages."
            )
        elif (short := asked + np.cumsum(self.policy.doses) > eligible + 0.5).any():
            log.info(
                "Everybody eligible has a dose by about day %d; no more are given.", short.argmax()
            )
        steps = timeline.steps_of(self.scenario, *schedule_of(self.scenario, None, "doses_per_day"))
        first = next((max(day, 0) for day, doses in steps if doses), settings.days)
        if self.policy.doses.any() and first < span(self.scenario, "vaccination").argmax():
            yield "schedule.doses_per_day has doses before vaccination.start, which are not given."

    def _disease(self) -> Iterator[str]:
        scenario, settings, disease = self.scenario, self.settings, self.settings.disease
        seeded = any(place.initial_cases for place in self.places) or self.policy.imports.any()
        if not seeded and disease.initial_share and disease.initial_cases is None:
            yield "disease.initial_share rounds to no cases. Set disease.initial_cases."
        cases = sum(place.initial_cases for place in self.places)
        if disease.initial_cases not in (None, cases):
            yield (
                f"the run starts with {cases:,} cases, not disease.initial_cases: a region's own "
                "number takes the place of its share of those."
            )
        if (self.policy.imports > [place.size for place in self.places]).any():
            yield "imports_per_day exceeds the population, so it is cut to one for each agent."
        if settings.output.contact_sample > settings.size:
            yield f"output.contact_sample is cut to the {settings.size:,} agents that there are."
        if (rates_by_age(scenario, "fatality") > rates_by_age(scenario, "symptoms")).any():
            yield (
                "disease.fatality exceeds disease.symptoms at some ages. Only symptomatic cases "
                "die, so fewer will die than it says."
            )
        hours = {n: densities.period_weights(scenario, n) for n in ("latency", "infectious_period")}
        for name, weights in hours.items():
            yield from _truncation(name, getattr(disease, name), densities.mean_days(name, weights))
        if hours["latency"][: C.HOURS // 2].sum() > _MUCH_CUT_OFF:
            yield (
                "disease.latency is often under half a day, but nobody infects on their day of "
                "infection, so those latencies last until midnight."
            )
        if self.symptoms.any() and disease.onset * C.HOURS >= len(hours["infectious_period"]) - 1:
            yield (
                "disease.onset is not before the end of disease.infectious_period, so symptoms "
                "come too late for any case to isolate. Lower disease.onset."
            )


def _truncation(name: str, period: Latency, mean: float) -> Iterator[str]:
    """A limit that was left at its default may not suit the days that were set."""
    if period.shape != "lognormal":
        return
    below, above = densities.shares_beyond_limits(period)
    for limit, cut, beyond in (
        ("shortest", below, period.days < period.shortest),
        ("longest", above, period.days > period.longest),
    ):
        unset = getattr(period, limit) == type(period).model_fields[limit].default
        if beyond or (cut > _MUCH_CUT_OFF and unset):
            yield (
                f"disease.{name}.{limit} = {getattr(period, limit):g} cuts off {cut:.0%} of the "
                f"lognormal whose mode is disease.{name}.days = {period.days:g}, so the mean is "
                f"{mean:.1f} days. Set {limit} too."
            )
