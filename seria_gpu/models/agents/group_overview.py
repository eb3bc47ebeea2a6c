"""What `check` says of places and tests."""

from typing import Any

import numpy as np

from seria_gpu.models.agents.features.place_plans import opening
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.place_contacts import Layout
from seria_gpu.models.agents.inputs.tests import Programme, Test
from seria_gpu.scenario.agent_testing import Screening, Testing
from seria_gpu.tables.options import TableSource


def _people(inputs: Inputs, share: float) -> int:
    return round(share * inputs.settings.size * inputs.settings.people_per_agent)


def _place(inputs: Inputs, layout: Layout) -> dict[str, Any]:
    members, staff = float(layout.members.sum()), float(layout.staff.sum())
    has_units = layout.kind.unit_size is not None
    return {
        "members": _people(inputs, members),
        "staff": _people(inputs, staff),
        "groups": _people(inputs, layout.groups),
        "mean_group_size": members / layout.groups if members else None,
        "mean_unit_size": members / layout.units if members and has_units else None,
        "contacts_per_open_day": layout.contacts / (members + staff) if members else 0,
        "days_a_week": layout.kind.days_a_week,
    }


def _tests_a_week(inputs: Inputs, each: Programme) -> int:
    """If nobody were ill, confined or exempt: the mean from its start to its end."""
    if not (due := each.parts >= 0).any():
        return 0
    offered = due * 1.0
    if each.place is not None:
        layout = inputs.layouts[each.place]
        attending = np.average(opening(inputs, layout.kind)[1], axis=1, weights=inputs.sizes)
        offered *= attending * (layout.members + layout.staff).sum()
    rounds = 7 / each.keys.every if each.keys.weekdays is None else len(set(each.keys.weekdays))
    return _people(inputs, float(offered[due].mean()) * rounds * each.keys.uptake)


def _test(keys: Testing | Screening, test: Test) -> dict[str, Any]:
    given = keys.sensitivity
    return {
        "sensitivity": given.file if isinstance(given, TableSource) else "as written",
        "peak_sensitivity": float(test.sensitivity.max()),
        "specificity": test.specificity,
        "days_to_result": test.delay,
    }


def _tests(inputs: Inputs) -> dict[str, Any]:
    tests, curves = {}, {}
    if inputs.test:
        own = inputs.settings.testing
        other = {"tests_a_week_for_other_illness": _people(inputs, 7 * own.other_illness)}
        tests["testing"], curves["testing"] = _test(own, inputs.test) | other, inputs.test
    for each in inputs.programmes:
        key = f"screening.{each.name}"
        tests[key] = _test(each.keys, each.test) | {"tests_a_week": _tests_a_week(inputs, each)}
        curves[key] = each.test
    by_day = {
        key: {str(day): chance for day, chance in enumerate(test.sensitivity.tolist())}
        for key, test in curves.items()
    }
    return {"tests": tests, "sensitivity_by_day_since_infection": by_day}


def describe(inputs: Inputs) -> dict[str, Any]:
    found: dict[str, Any] = {}
    weeks = (inputs.schedules[f"days_a_week.{kind.name}"].daily for kind in inputs.places)
    by_weekday = any((days < 7).any() for days in weeks)
    if not inputs.settings.start_date and (
        by_weekday or any(each.keys.weekdays for each in inputs.programmes)
    ):
        found["day_0"] = "taken as a Monday, since there is no start_date"
    if inputs.places:
        found["doubling_time"] = "not worked out with places: run the scenario"
        found["places"] = {each.kind.name: _place(inputs, each) for each in inputs.layouts}
    if inputs.tests_anybody:
        found["left_out_of_r"] = "tests, and the isolation that follows them"
        found |= _tests(inputs)
    return found
