"""What is wrong with the keys that triggers set, found before any of them fires."""

import math
from collections.abc import Callable, Iterator

from seria_gpu.errors import InputError, listed
from seria_gpu.models.agents import trigger_timing
from seria_gpu.models.agents.features import KINDS
from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.features.contact_rates import contact_plans, lagged_rates
from seria_gpu.models.agents.features.contacts import history_days
from seria_gpu.models.agents.inputs import Inputs, read_inputs
from seria_gpu.models.agents.inputs.conditions import Name
from seria_gpu.models.agents.inputs.schedules import given_for_regions
from seria_gpu.models.agents.inputs.series import empty_counts
from seria_gpu.models.agents.inputs.triggers import (
    DAYS_IN_FORCE,
    Rule,
    about,
    displaced,
    first_fixed,
    in_force,
    read_triggers,
)
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.idle import (
    Idle,
    changed_keys,
    chosen_keys,
    explain_idle,
    is_within,
    varied_keys,
)


def _own_concerns(inputs: Inputs, base: Scenario) -> list[str]:
    """As for a branch: what holds only at the start, such as reaching disease.r0, is not asked."""
    review = Review(inputs, 0, base)
    return [*inputs.warnings, *(each for kind in KINDS for each in kind.concerns(review))]


def _alone(base: Scenario, rule: Rule, history: int) -> Inputs:
    fixed = [key for kind in KINDS for key in kind.fixed]
    if key := first_fixed(rule.values, fixed):
        raise InputError(
            f"{key} cannot change once a run has begun. Set it in the scenario itself."
        )
    scenario = in_force(base, (rule.name,))
    if key := first_fixed(changed_keys(scenario, base), fixed):
        raise InputError(
            f"its set would change {key} too, which cannot change once a run has begun. Set other "
            "keys, such as contacts.per_day."
        )
    if scenario.settings.tracing.window > history:
        raise InputError(
            f"tracing.window may be {history} at most, since the run keeps no more days. Set the "
            "longer window in the scenario itself."
        )
    inputs = read_inputs(scenario)
    contact_plans(inputs, inputs.expected_age_counts, lagged_rates(inputs)[0])
    _own_concerns(inputs, base)
    return inputs


def _each_alone(base: Scenario, history: int | None) -> list[Inputs]:
    """With each trigger alone. Raises for whatever would stop the run when one fires."""
    found = []
    for rule in read_triggers(base):
        try:
            found.append(_alone(base, rule, history or history_days(base.settings)))
        except InputError as error:
            problem = str(error).replace(f"{base.name}: ", "")
            raise base.error(about(rule.name, problem)) from None
    return found


class Outlook:
    """What triggers may put in force: each alone, and then all together."""

    def __init__(self, inputs: Inputs, history: int | None) -> None:
        self.inputs, self.rules = inputs, read_triggers(inputs.scenario)
        self.states, self._clash = _each_alone(inputs.scenario, history), ""
        if len(self.rules) > 1:
            try:
                names = tuple(rule.name for rule in self.rules)
                self.states.append(read_inputs(in_force(inputs.scenario, names)))
            except InputError as error:
                self._clash = str(error).removeprefix(f"{inputs.scenario.name}: ")

    def concerns(self, idle_rules: Callable[[Review], list[Idle]]) -> Iterator[str]:
        if self._clash:
            yield f"the run will stop if all its triggers are in force at once: {self._clash}"
        base = self.inputs.scenario
        usual = _own_concerns(self.inputs, base) if self.rules else []
        for at, rule in enumerate(self.rules):
            new = (each for each in _own_concerns(self.states[at], base) if each not in usual)
            timing = trigger_timing.concerns(
                self.inputs, self.states[at], rule, self.rules[at + 1 :]
            )
            of_set = *self._of_set(at, idle_rules), *self._of_lag(rule), *self._of_regions(at)
            for concern in (*self._of_conditions(rule), *of_set, *timing, *new):
                yield about(rule.name, concern)

    def _of_conditions(self, rule: Rule) -> Iterator[str]:
        empty = [empty_counts(each.settings) for each in (self.inputs, *self.states)]
        for series in dict.fromkeys(n.series for each in rule.conditions for n in each.names):
            if all(series in each for each in empty):
                yield f"{series} is always 0, since it needs {empty[0][series]}."
        if Name(DAYS_IN_FORCE) in rule.when.names:
            yield f"{DAYS_IN_FORCE} is always 0 in when. Use it in until."

    def _of_lag(self, rule: Rule) -> Iterator[str]:
        rates = (given_for_regions(each.settings, "contact_rate") for each in self.states)
        if not any(steps for each in rates for _, steps in each):
            reason = "it slows only schedule.contact_rate, which is not set"
            lags = Review(self.inputs).schedule_keys("lag")
            yield from explain_idle(list(rule.values), [Idle(lags, reason)])

    def _of_regions(self, at: int) -> Iterator[str]:
        """A region's own schedule comes before the common one, also when a trigger sets that."""
        values = self.rules[at].values
        for name, each in self.states[at].schedules.items():
            own = [key for key in each.keys if key.startswith("regions.") and key not in values]
            if own and f"schedule.{name}" in values:
                yield f"schedule.{name} does not replace {listed(own)}, which stays in force."

    def _of_set(self, at: int, idle_rules: Callable[[Review], list[Idle]]) -> Iterator[str]:
        base, rule = self.inputs.scenario, self.rules[at]
        review = Review(self.states[at], 0, base)
        # A value like the scenario's may still undo an earlier trigger's, a swept one, or r0.
        acting = [key for earlier in self.rules[:at] for key in earlier.values] + review.changed
        acting += [key.removeprefix(f"triggers.{at}.set.") for key in varied_keys(base)]
        acting += ["disease.transmission_scale"] * any(k in acting for k in displaced(rule.values))
        same = [key for key in rule.values if not any(is_within(c, [key]) for c in acting)]
        if not rule.values:
            yield "its set is empty, so it changes nothing."
        replaced = {}
        for each in review.inputs.schedules.values():
            given = zip(each.keys, each.steps, strict=True)
            firsts = {key: math.ceil(steps[0][0]) for key, steps in given if steps}
            if each.plain_key in rule.values and firsts:
                key = min(firsts, key=firsts.__getitem__)
                replaced[each.plain_key] = (
                    f"{key} replaces {each.plain_key} from day {max(firsts[key], 0)} on. Set "
                    f"{key} in the trigger instead."
                )
        yield from replaced.values()
        yield from explain_idle(
            [key for key in same if key not in replaced],
            [Idle(same, "the scenario has that value already")],
        )
        idle = [key for key in chosen_keys(review.inputs.scenario, base) if key not in replaced]
        for together in self.states[len(self.rules) :]:
            idle = still_idle(idle, idle_rules(Review(together, 0, base)))
        yield from explain_idle(idle, idle_rules(review))


def still_idle(keys: list[str], rules: list[Idle]) -> list[str]:
    tables = [table for rule in rules for table in rule.keys]
    return [key for key in keys if is_within(key, tables)]
