"""Lasting groups, such as classes and teams: their contacts, their absences and their closures."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import philox
from seria_gpu.backends.layout import C
from seria_gpu.errors import InputError
from seria_gpu.models.agents.features import place_advice
from seria_gpu.models.agents.features.base import Count, Feature, Footprint, Review
from seria_gpu.models.agents.features.closures import Closures
from seria_gpu.models.agents.features.place_plans import place_plans
from seria_gpu.models.agents.features.population import Population
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.seating import Seating, seat_members
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.results import Group, Variable
from seria_gpu.results.infections import SETTINGS, Columns
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle

_WHO_IS_WHERE = (
    "ages", "share", "size", "same_age", "staff", "staff_ages", "unit_size", "unit_starts",
    "exclusive",
)  # fmt: skip
_SEAT_BYTES = 10  # with its part of a group
_BUILDING_BYTES = 10


class Places(Feature):
    saved = ("plans", "absent")
    fixed = tuple(f"places.*.{name}" for name in _WHO_IS_WHERE)
    counted = ("places", "infections_by_setting")
    seating: Seating

    def __init__(
        self, world: World, population: Population, ledger: Ledger, inputs: Inputs
    ) -> None:
        self.fields, self.population, self.ledger = world.fields.places, population, ledger
        super().__init__(world, self.fields)
        self.names = tuple(kind.name for kind in inputs.places)
        self.fields.kinds, self.fields.size = len(self.names), world.size
        self.most_rounds, self._sends_home = 0, [False] * inputs.settings.days
        if self.names:
            ledger.add_places(len(self.names), self._where_caught)

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        if not (kinds := settings.places.values()):
            return Footprint()
        # At most: all the exclusive kinds together seat everybody once.
        seatings = sum(not kind.exclusive for kind in kinds) + any(kind.exclusive for kind in kinds)
        return Footprint(state=4 * len(kinds) + _SEAT_BYTES * seatings, host=_BUILDING_BYTES)

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        return place_advice.idle_keys(review)

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        return place_advice.concerns(review)

    def start(self, inputs: Inputs) -> None:
        if self.names:
            age, firsts = self.population.ages()[0], self.world.region_first
            try:
                self._take(seat_members(inputs.population_seed, inputs.places, age, firsts))
            except InputError as error:
                raise inputs.scenario.error(str(error)) from None

    def _take(self, seating: Seating) -> None:
        self.seating, self._closures = seating, Closures(len(seating.groups))
        for name in ("seat_of", "seats", "groups"):
            self.buffers.put(name, getattr(seating, name))
        keys = philox(self.world.fields.seed, C.FOR_PLACES, np.arange(len(self.names)))
        self.buffers.put("keys", keys[:, 0].copy())
        groups = seating.groups
        self._first_groups = np.searchsorted(groups["first"], seating.first_seats)
        self._unit_of = np.cumsum(groups["first"] == groups["unit_first"], dtype=np.int32)

    def plan(self, inputs: Inputs) -> None:
        self._kinds, days = inputs.places, inputs.settings.days
        self._sends_home = [False] * days
        if not self.names:
            return
        plans = self.put_days("plans", place_plans(inputs))
        self.most_rounds = int(plans["rounds"].max(axis=(0, 1)).sum())
        self._is_open, self._meets = (plans[name] > 0 for name in ("is_open", "rounds"))
        recall = [
            inputs.settings.tracing.manual_success if k.keys.recall is None else k.keys.recall
            for k in self._kinds
        ]
        self.buffers.put("recall", chance(recall))
        self.extend_tallies("absent", days, len(self.names))
        limits = [inputs.schedules[f"send_home_after.{name}"].daily for name in self.names]
        self._limits = np.ceil(np.stack(limits, axis=2))
        self._sends_home = self._limits.any(axis=(1, 2)).tolist()

    def choose(self, kind: int) -> range:
        """For the next launch. Returns its seats."""
        seats = range(*self.seating.first_seats[kind : kind + 2].tolist())
        self.fields.kind, self.fields.first = kind, seats.start
        return seats

    def meet_today(self) -> bool:
        return bool(self.names) and bool(self._meets[self.world.day].any())

    def count_contacts(self, kernel: str) -> None:
        for kind in np.flatnonzero(self._meets[self.world.day].any(axis=0)) if self.names else ():
            self.world.launch(kernel, len(self.choose(int(kind))))

    def count_absent(self) -> None:
        for kind, is_open in enumerate(self._is_open[self.world.day].T) if self.names else ():
            self.choose(kind)
            self.world.launch_in_regions("count_absent", (is_open * self.world.sizes).tolist())

    def _groups_of(self, kinds: Array | int, agents: Array) -> Array:
        """-1 for those who are not members."""
        seats = self.seating.seat_of[kinds, agents]
        groups, member = np.full(len(agents), -1), seats != C.NOBODY
        groups[member] = self.seating.seats["group"][seats[member] % np.uint32(C.STAFF_BIT)]
        return groups

    def _regions_of(self, groups: Array) -> Array:
        return self.world.regions_of(
            self.seating.seats["agent"][self.seating.groups["first"][groups]]
        )

    def send_home(self, events: Array) -> None:
        day, closures = self.world.day, self._closures if self.names else None
        if not (closures and len(events) and self._sends_home[day]):
            return
        diagnosed = events["agent"][events["flags"] & C.DIAGNOSED != 0]
        longest = max(kind.keys.send_home_within for kind in self._kinds)
        for at in np.flatnonzero(self._limits[day].any(axis=0)).tolist():
            keys, groups = self._kinds[at].keys, self._groups_of(at, diagnosed)
            closures.note(day, groups[groups >= 0], longest)
            groups = np.unique(groups[groups >= 0])
            limits = self._limits[day, self._regions_of(groups), at]
            over = (limits > 0) & (closures.diagnosed(day, groups, keys.send_home_within) >= limits)
            if over.any():
                self._upload(closures.add(groups[over], day + 1, day + 1 + keys.send_home_days))

    def _upload(self, new: Array) -> None:
        closures, buffers = self._closures, self.buffers
        if "closures" not in buffers or buffers["closures"].length < closures.count:
            buffers.put("closures", closures.listed.copy())
            buffers.put("latest_closure", closures.latest.copy())
        self.fields.first = closures.count - len(new)
        buffers.write("closures", new, self.fields.first)
        self.world.launch("send_groups_home", len(new))

    def _where_caught(self, block: Columns) -> Columns:
        """The infected person's own group and unit, numbered within their kind."""
        group, unit = np.full((2, len(block["agent"])), -1, np.int32)
        if (there := block["setting"] >= C.FIRST_PLACE).any():
            kinds = block["setting"][there] - C.FIRST_PLACE
            groups, firsts = (
                self._groups_of(kinds, block["agent"][there]),
                self._first_groups[kinds],
            )
            group[there], unit[there] = (
                groups - firsts,
                self._unit_of[groups] - self._unit_of[firsts],
            )
        return {"group": group, "unit": unit}

    def state(self) -> dict[str, Array]:
        if not self.names:
            return {}
        by_setting = {"by_setting": self.ledger.by_setting[: self.world.day]}
        return super().state() | vars(self.seating) | self._closures.state() | by_setting

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        if self.names:
            super().restore(inputs, state)
            self._take(Seating(*(state[each.name] for each in fields(Seating))))
            self.ledger.by_setting[: len(state["by_setting"])] = state["by_setting"]
            self._closures.restore(state)
            if self._closures.count > 1:
                self._upload(self._closures.listed[:0])

    def counts(self) -> dict[str, Count]:
        counts = {}
        for at, name in enumerate(self.names):
            caught = self.ledger.by_setting[: self.world.day, :, C.FIRST_PLACE + at]
            counts[f"{name}_infections"] = Count(caught.copy(), "people a day")
            counts[f"{name}_absent"] = Count(self.read_tallies("absent", len(self.names))[at])
        return counts

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        if not self.names:
            return {}
        chosen, groups = range(len(self.world.sizes))[regions], self.seating.groups
        agents = slice(*self.world.region_first[[chosen.start, chosen.stop]])
        closures = self._closures.listed[1 : self._closures.count]
        closed = closures["group"][closures["first_day"] < self.world.day]
        closed = closed[np.isin(self._regions_of(closed), chosen)]
        kind_of = np.searchsorted(self._first_groups, closed, side="right") - 1
        places = {
            name: {
                "members": int(np.count_nonzero(self.seating.seat_of[at, agents] < C.STAFF_BIT)),
                "infections": int(counts[f"{name}_infections"].sum()),
                "days_lost": int(counts[f"{name}_absent"].sum()),
                "sent_home": int(groups["size"][closed[kind_of == at]].sum()),
            }
            for at, name in enumerate(self.names)
        }
        caught = self.ledger.by_setting[: self.world.day, regions].sum(axis=(0, 1)).tolist()
        return {
            **{f"{k}_days_lost": v["days_lost"] / max(v["members"], 1) for k, v in places.items()},
            "infections_by_setting": dict(zip((*SETTINGS, *self.names), caught, strict=True)),
            "places": places,
        }

    def groups(self, days: dict[str, Variable]) -> dict[str, Group]:
        if not self.names:
            return {}
        caught = self.ledger.by_setting[: self.world.day].sum(axis=1)
        columns = {
            "setting": Variable(("setting",), np.array([*SETTINGS, *self.names])),
            "new_infections": Variable(("day", "setting"), caught, "people a day"),
        }
        return {"settings": Group(days | columns)}
