"""Changes of policy during a run: triggers, and the record of them and of branches."""

import ctypes
import json
from collections.abc import Iterable, Mapping
from datetime import timedelta
from itertools import compress, dropwhile
from typing import Any, Protocol

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.features.base import EVERYBODY, Count, Feature
from seria_gpu.models.agents.inputs import Inputs, read_inputs
from seria_gpu.models.agents.inputs.conditions import Name
from seria_gpu.models.agents.inputs.people import in_people
from seria_gpu.models.agents.inputs.series import OF_EVERYBODY
from seria_gpu.models.agents.inputs.triggers import (
    BRANCH,
    DAY,
    DAYS_IN_FORCE,
    POPULATION,
    Rule,
    in_force,
    overruled,
    read_triggers,
)
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.world import World
from seria_gpu.results import Variable
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.implied import written_at


class Steered(Protocol):
    """What a change of policy needs of the engine."""

    inputs: Inputs  # in force
    ledger: Ledger

    @property
    def features(self) -> Mapping[str, Feature]: ...

    def plan(self, inputs: Inputs) -> None: ...


def counts_of(features: Iterable[Feature]) -> dict[str, Count]:
    counts: dict[str, Count] = {}
    for feature in features:
        for name, (values, units) in feature.counts().items():
            counts[name] = Count(values + counts[name].values if name in counts else values, units)
    return counts


class _NoFields(ctypes.Structure):
    """No kernel knows of triggers."""


class Policy(Feature):
    base: Scenario  # with the changes of branches, but not those of triggers

    def __init__(self, world: World, engine: Steered) -> None:
        super().__init__(world, _NoFields())
        self.engine = engine
        self._rules: tuple[Rule, ...] = ()
        self._switches: dict[str, list[int]] = {}  # by trigger: the days it went on, off, on, ...
        self._changes: list[dict[str, Any]] = []
        self._counters: list[Feature] | None = None  # those whose counts the triggers read

    def start(self, inputs: Inputs) -> None:
        self._adopt(inputs.scenario)

    def _adopt(self, base: Scenario) -> None:
        self.base, self._rules, self._counters = base, read_triggers(base), None
        for rule in self._rules:
            self._switches.setdefault(rule.name, [])

    def _is_on(self, name: str) -> bool:
        return len(self._switches.get(name, ())) % 2 == 1

    def rules_in_force(self, base: Scenario) -> list[Rule]:
        return [rule for rule in read_triggers(base) if self._is_on(rule.name)]

    def inputs_in_force(self, base: Scenario) -> Inputs:
        return read_inputs(in_force(base, tuple(rule.name for rule in self.rules_in_force(base))))

    def branch(self, base: Scenario, values: Mapping[str, Any]) -> None:
        """Goes on from another base, which differs in these values."""
        self.engine.plan(self.inputs_in_force(base))
        if values:
            self._record(BRANCH, values)
        kept = {rule.name for rule in read_triggers(base)}
        for rule in self.rules_in_force(self.base):
            if rule.name not in kept:
                self._switches[rule.name].append(self.world.day)
                self._record_switch(rule)
        self._adopt(base)

    def end_day(self) -> None:
        """`world.day` is already tomorrow."""
        if not self._rules:
            return
        watched = [(r, r.until if self._is_on(r.name) else r.when) for r in self._rules]
        if not any(test for _, test in watched):
            return
        counts = self._counts_so_far()
        switched = [
            rule
            for rule, test in watched
            if test and test.holds({name: self._value(name, rule, counts) for name in test.names})
        ]
        if switched:
            for rule in switched:
                self._switches[rule.name].append(self.world.day)
            self.engine.plan(self.inputs_in_force(self.base))
            self._counters = None
            for rule in switched:
                self._record_switch(rule)

    def _counts_so_far(self) -> dict[str, Count]:
        self.engine.ledger.wait()
        if self._counters is None:
            read = {n.series for rule in self._rules for c in rule.conditions for n in c.names}
            self._counters = [f for f in self.engine.features.values() if read & f.counts().keys()]
        return counts_of(self._counters)

    def _value(self, name: Name, rule: Rule, counts: Mapping[str, Count]) -> float:
        settings, today = self.base.settings, self.world.day
        regions = EVERYBODY
        if name.region is not None:
            regions = slice(at := list(settings.regions).index(name.region), at + 1)
        if name.series == DAY:
            return today - 1
        if name.series == DAYS_IN_FORCE:
            return today - self._switches[rule.name][-1] if self._is_on(rule.name) else 0
        if name.series == POPULATION:
            return float(in_people(settings, sum(self.world.sizes[regions])))
        days = slice(-rule.average_days, None)
        if name.series in self._switches:
            return float(self._days_on(name.series)[days].mean())
        if name.series in OF_EVERYBODY:
            owner = self.engine.features["tracing" if name.series == "backlog" else "hospital"]
            agents = owner.series(EVERYBODY)[name.series].data[days]
        else:
            agents = counts[name.series].values[days, regions].sum(axis=1)
        return float(in_people(settings, agents).mean())

    def _record_switch(self, rule: Rule) -> None:
        """With the values that hold from now on, which a later trigger's may be."""
        now = self.engine.inputs.scenario.resolved()
        cause = rule.name if self._is_on(rule.name) else f"end of {rule.name}"
        self._record(cause, {key: written_at(now, key) for key in rule.values})

    def _record(self, cause: str, values: Mapping[str, Any]) -> None:
        day, start = self.world.day, self.base.settings.start_date
        date = {"date": str(start + timedelta(day))} if start else {}
        plain = json.loads(json.dumps(values, default=str))
        self._changes.append({"day": day, **date, "cause": cause, "values": plain})

    def state(self) -> dict[str, Array]:
        if not (self._switches or self._changes):
            return {}
        record = json.dumps({"switches": self._switches, "changes": self._changes})
        return {"record": np.frombuffer(record.encode(), np.uint8)}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        if "record" in state:
            record = json.loads(state["record"].tobytes())
            self._switches, self._changes = record["switches"], record["changes"]
        self._adopt(inputs.scenario)

    def _days_on(self, name: str) -> Array:
        return np.searchsorted(self._switches[name], np.arange(self.world.day), side="right") % 2

    def _days_overruled(self, name: str) -> int:
        """Those in force on which later triggers gave all its keys other values."""
        rules = list(dropwhile(lambda rule: rule.name != name, self._rules))
        if len(rules) < 2 or not rules[0].values:
            return 0
        on = np.stack([self._days_on(rule.name) for rule in rules], axis=1)
        states, days = np.unique(on[on[:, 0] == 1, 1:], axis=0, return_counts=True)
        own = [*rules[0].values]
        return int(
            days[[overruled(rules[0], compress(rules[1:], each)) == own for each in states]].sum()
        )

    @property
    def last_change(self) -> int:
        """Its day, or 0."""
        return max((c["day"] for c in self._changes if c["day"] < self.world.day), default=0)

    def series(self, regions: slice) -> dict[str, Variable]:
        names = self._switches if regions == EVERYBODY else ()
        return {name: Variable(("day",), self._days_on(name), "in force") for name in names}

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        """What would act only after the last day is left out, until a branch adds days."""
        if regions != EVERYBODY or not (self._switches or self._changes):
            return {}
        days, triggers = self.base.settings.days, {}
        for name, switches in self._switches.items():
            fired = [day for day in switches[::2] if day < days]
            triggers[name] = {
                "first_day": fired[0] if fired else None,
                "days_in_force": int(self._days_on(name).sum()),
                "times_fired": len(fired),
                "daily_flips": sum(
                    b - a == 2 and b < days for a, b in zip(switches, switches[2:], strict=False)
                ),
                "days_overruled": self._days_overruled(name),
            }
        changes = [change for change in self._changes if change["day"] < days]
        return {"policy_changes": changes} | ({"triggers": triggers} if triggers else {})
