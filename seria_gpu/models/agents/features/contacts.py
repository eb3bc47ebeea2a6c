"""Social contacts: each day's rounds, and the history from which they can be replayed."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features.base import Count, Feature, Review
from seria_gpu.models.agents.features.contact_balance import ContactBalance
from seria_gpu.models.agents.features.contact_rates import contact_plans, lagged_rates
from seria_gpu.models.agents.features.population import Population
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.schedules import given_for_regions
from seria_gpu.models.agents.world import World
from seria_gpu.scenario import agents as schema
from seria_gpu.scenario.idle import Idle, caveats, is_within

P_SOC_UNIT = 2**15


def history_days(settings: schema.AgentSettings) -> int:
    """Days that can be replayed: at least 16, which leaves a branch room for a longer window."""
    return max(16, -(-settings.tracing.window // 8) * 8)


def _number_among(tables: list[Array], p_soc: Array) -> int:
    """Adds the table if it is new."""
    table = np.zeros((C.AGE_STRIDE, C.AGE_STRIDE), np.uint16)
    table[: C.AGES, : C.AGES] = np.rint(p_soc * P_SOC_UNIT)
    for number, known in enumerate(tables):
        if np.array_equal(known, table):
            return number
    tables.append(table)
    return len(tables) - 1


class Contacts(Feature):
    saved = ("mixing", "plans")
    plans: Array  # by day and region, with a last column for the rounds across regions

    def __init__(self, world: World, population: Population) -> None:
        self.fields, self.population = world.fields.contacts, population
        super().__init__(world, self.fields)
        self.fields.groups = len(world.sizes) + 1
        self.rate_at_dawn: Array = np.empty((0, len(world.sizes)))

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        inputs, contacts = review.inputs, review.inputs.settings.contacts
        if len(inputs.regions) < 2:
            yield Idle(["contacts.between_regions"], "it needs two or more [regions]")
        if not inputs.some_cohabit:
            yield Idle(["contacts.household_hour"], "everybody lives alone")
        if not contacts.per_day:
            names = schema.Contacts.model_fields.keys() - {"per_day", "household_hour"}
            keys = review.schedule_keys("contact_rate", "mixing", "lag")
            yield Idle([*keys, *(f"contacts.{name}" for name in names)], "contacts.per_day is 0")
        if contacts.weekend == 1:
            yield Idle(
                ["contacts.weekend_days"], "weekends are like weekdays. Set contacts.weekend"
            )
        if not contacts.weekend_days:
            yield Idle(["contacts.weekend"], "contacts.weekend_days is empty")
        if not contacts.seasonality:
            yield Idle(["contacts.season_peak"], "there are no seasons. Set contacts.seasonality")
        lags = [key for key, _ in given_for_regions(inputs.settings, "lag")]
        moving = (lagged_rates(inputs)[1] != 1).any(axis=0) | (review.before is not None)
        still = set(lags) - {key for key, moves in zip(lags, moving, strict=True) if moves}
        yield Idle(still, "no schedule.contact_rate changes the contacts")

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        mixing = review.inputs.schedules["mixing"]
        given = [key for key, steps in zip(mixing.keys, mixing.steps, strict=True) if steps]
        if (
            review.before
            and given
            and any(is_within(k, ["contacts.mixing"]) for k in review.changed)
        ):
            yield (
                f"{given[0]} replaces contacts.mixing from its first step on. A new "
                "contacts.mixing then only changes the table that contacts.per_day belongs to, "
                f"which may even add contacts. Set {given[0]} instead."
            )
        elif review.before:
            yield from caveats(review.changed)
        else:
            contact_plans(
                review.inputs, review.inputs.expected_age_counts, lagged_rates(review.inputs)[0]
            )

    def start(self, inputs: Inputs) -> None:
        self.fields.history = history_days(inputs.settings)
        self.balance = ContactBalance(inputs.settings.contacts, self.population.age_counts)
        self.buffers.zeros("mixing", 0, np.uint16)

    def plan(self, inputs: Inputs) -> None:
        """It may raise, but changes nothing if it does."""
        today = self.world.day
        if inputs.settings.tracing.window > self.fields.history:
            raise inputs.scenario.error(
                f"tracing.window may be {self.fields.history} at most in this run, which keeps no "
                "more days. Start a new run with the longer window."
            )
        rate, at_dawn = lagged_rates(inputs, self.rate_at_dawn[: today + 1])
        plans = contact_plans(inputs, self.population.age_counts, rate)
        tables = list(self.buffers.read("mixing").reshape(-1, C.AGE_STRIDE, C.AGE_STRIDE))
        numbers = np.array([_number_among(tables, mixing.p_soc) for mixing in inputs.mixings])
        plans["mixing"] = numbers[inputs.schedules["mixing"].daily]
        self.plans, self.rate_at_dawn = self.put_days("plans", plans), at_dawn
        self.buffers.put("mixing", np.array(tables))
        self.buffers.put("mixing_peak", np.max(tables, axis=2))
        self.fields.household_hour = inputs.settings.contacts.household_hour
        self.balance.plan(inputs, rate, today)
        fields = self.fields
        fields.max_rounds = max(1, int(self.plans["rounds"].max()))
        self._round_slots, self._days_drawn = fields.groups * fields.max_rounds, 0
        self.buffers.empty("rounds", fields.history * self._round_slots, dtype("Round"))

    def draw_rounds(self) -> None:
        """Today's, and any in the history that were passed over because nothing needed them."""
        world = self.world
        for day in range(max(self._days_drawn, world.day + 1 - self.fields.history), world.day + 1):
            world.fields.day = day
            world.launch("draw_rounds", self._round_slots)
        self._days_drawn = world.day + 1

    def remove(self, deaths: Array) -> None:
        self.balance.remove(deaths)

    def state(self) -> dict[str, Array]:
        first = self.balance.first.model_dump_json(exclude={"mixing"})
        return super().state() | {
            "history": np.array([self.fields.history]),
            "rate_at_dawn": self.rate_at_dawn,
            "balance": self.balance.books,
            "first_settings": np.frombuffer(first.encode(), np.uint8),
        }

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        """What a checkpoint of version 1 lacks follows from the scenario last in force."""
        self.start(inputs)
        super().restore(inputs, state)
        self.fields.history = int(state["history"][0])
        self.balance.living = self.population.living_by_age()
        if "balance" in state:
            self.rate_at_dawn, self.balance.books = state["rate_at_dawn"], state["balance"]
            self.balance.first = schema.Contacts.model_validate_json(
                state["first_settings"].tobytes()
            )

    def counts(self) -> dict[str, Count]:
        return {"contacts_forgone": Count(self.balance.lost(self.world.day), "contacts a day")}

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        size, usual = sum(self.world.sizes[regions]), self.balance.usual(self.world.day)
        return {
            "contacts_forgone": float(counts["contacts_forgone"].sum() / size),
            "usual_contacts": float(usual[:, regions].sum() / size),
        }
