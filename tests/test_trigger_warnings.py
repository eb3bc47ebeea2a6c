"""Triggers and national numbers that would mislead in silence, and warnings that would be false."""

import re

import numpy as np
import pytest
from helpers import simulate

from seria_gpu import Simulation, compare, load_scenario, sweep
from seria_gpu.models import concerns_of
from seria_gpu.scenario.idle import caveats, swept_keys

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
OPTIONS = {"backend": "cpu", "threads": 1, "workers": 1}
SMALL = {"population.size": 2000, "days": 20, "disease.initial_cases": 40}
REGIONS = {"regions.a.size": 500, "regions.b.size": 500}
EXEMPT = REGIONS | {"regions.a.schedule.contact_rate": [[0, 1]]}
HALF = {"schedule.contact_rate": [[0, 0.5]]}
DOSES = {"vaccination.doses_per_day": 10}
OPEN = {"contacts.mixing": "schools-open", "schedule.mixing": [[0, "schools-open"]]}


def trigger(when="I > 50", until=None, keys=None, **more):
    ending = {"until": until} if until else {}
    return {"when": when, "set": keys or {"contacts.per_day": 1}, **ending, **more}


def setting(keys, until=None):
    return [trigger(until=until, keys=keys)]


@pytest.mark.parametrize(("values", "triggers", "warning"), [
    ({}, [trigger("I > 50", "I < 100")], "both hold if I is 51"),
    ({}, [trigger("I / population > 0.01", "I / population < 0.02")], "both hold"),
    ({}, [trigger("day >= 30", "day >= 60")], "both hold if day is 59"),
    ({}, [trigger("day == 30", "day >= 60")], None),
    ({}, [trigger("I > 49", "I < 50")], None),
    ({}, [trigger("I > 50", "I < 100 and days_in_force >= 14")], None),
    ({}, setting({"schedule.contact_rate": [[0, 0.5], [14, 0.8]]}), "day 14 counts from the start"),
    ({}, setting({"tracing.manual": True, "tracing.end": 14}), "day 14 counts from the start"),
    ({"start_date": "2020-03-01"}, setting({"schedule.contact_rate": [["2020-04-01", 0.5]]}), None),
    ({}, setting(HALF | {"schedule.lag": 5}, "I < 5"), "lag goes back"),
    ({}, setting(HALF | {"schedule.lag": 5}), None),
    ({"schedule.lag": 5}, setting(HALF, "I < 5"), None),
    ({}, setting({"contacts.per_day": 1, "schedule.lag": 5}), "slows only schedule.contact_rate"),
    (OPEN, setting({"contacts.mixing": "schools-closed"}), "schedule.mixing replaces"),
    ({"vaccination.start": 90}, setting(DOSES), "before vaccination.start, on day 90"),
    ({"vaccination.start": 90}, [trigger("day >= 95", keys=DOSES)], None),
    ({"tracing.start": 90}, setting({"tracing.manual": True}), "before tracing.start"),
    ({}, [trigger("I > 500"), trigger(keys={"contacts.per_day": 2})], '"trigger_2" is in force'),
    ({}, [trigger(), trigger("I > 500", keys={"contacts.per_day": 0.5})], None),
    ({"schedule.imports_per_day": [[0, 5]]}, setting({"disease.imports_per_day": 0}), "replaces"),
    ({"sweep": {"disease.imports_per_day": [0, 5]}}, setting({"disease.imports_per_day": 0}), None),
    (EXEMPT, setting(HALF), "does not replace regions.a"),
    (EXEMPT | {"sweep": {"schedule.contact_rate": [[[0, 0.5]], [[0, 0.3]]]}}, [], None),
    (EXEMPT, [], "never departs"),
])  # fmt: skip
def test_warnings_before_the_run(values, triggers, warning):
    found = concerns_of(load_scenario(None, values | {"triggers": triggers}))
    assert [bool(re.search(warning or "", each)) for each in found] == [True] * bool(warning), found


def test_a_trigger_that_flipped_is_reported():
    values = SMALL | {"triggers": [trigger("S > 5", "D < 1000")]}
    (warning,) = simulate(None, values).summary["warnings"]
    assert "on and off from one day to the next" in warning
    assert "in 2 of 2 runs" in simulate(None, values, replicates=2).summary["warnings"][0]


def test_a_trigger_that_was_overruled_is_reported():
    later = trigger("day == 2", keys={"contacts.per_day": 2})
    summary = simulate(None, SMALL | {"triggers": [trigger("day == 5"), later]}).summary
    assert summary["triggers"]["trigger_1"]["days_overruled"] == 14
    assert ["never acted" in each for each in summary["warnings"]] == [True]
    assert not simulate(None, SMALL | {"triggers": [later, trigger("day == 5")]}).summary[
        "warnings"
    ]


def test_a_second_trigger_counts_days_from_the_first():
    later = trigger("'trigger_1' == 1", keys={"contacts.per_day": 2}, average_days=7)
    fired = simulate(None, SMALL | {"triggers": [trigger("day == 2"), later]}).summary["triggers"]
    assert [each["first_day"] for each in fired.values()] == [3, 10]


def test_an_epidemic_that_ends_for_want_of_agents_is_reported():
    def warned(result):
        return [each for each in result.summary["warnings"] if "fell to 5 or fewer" in each]

    values = SMALL | {"population.represents": 2_000_000, "days": 160, "disease.r0": 2.5}
    values |= {"disease.initial_cases": 40_000}
    lifted, kept = ({"schedule.contact_rate": steps} for steps in ([[5, 0], [150, 1]], [[5, 0]]))
    assert warned(simulate(None, values | lifted))
    assert warned(simulate(None, values | {"triggers": [
        trigger("day == 4", "day == 149", {"contacts.per_day": 0})
    ]}))  # fmt: skip
    assert not warned(simulate(None, values | kept))
    assert not warned(simulate(None, values | {"schedule.contact_rate": [[150, 0.9]]}))  # burnt out
    assert not warned(simulate(None, SMALL | lifted | {"days": 160}))
    over = {"schedule.contact_rate": [[[5, 1.1]], lifted["schedule.contact_rate"]]}
    (warning,) = warned(sweep(load_scenario(None, values), over, replicates=2, **OPTIONS))
    assert "in 2 of 4 runs" in warning


def test_a_countrys_mixing_does_not_keep_the_contacts():
    first = load_scenario(None, {"population.country": "Italy"})
    axes = {"contacts.mixing": ["country", "country-without-school"]}
    assert not list(caveats(swept_keys(first, axes)))
    assert list(caveats(swept_keys(first.with_values({"contacts.per_day": 9}), axes)))


def test_an_age_band_that_a_scenario_lacks_is_not_zero():
    bands = (["0-17", "18+"], ["0-17", "18-64", "65+"])
    both = [load_scenario(None, SMALL | {"output.age_bands": each}) for each in bands]
    table = compare(both, replicates=1, **OPTIONS)["age_bands"]
    for at, own in enumerate(bands):
        assert (np.isnan(table["deaths"][at]) == ~np.isin(table["age_band"], own)).all()


def test_a_new_efficacy_applies_to_past_doses():
    values = SMALL | {"vaccination.coverage": 1, "vaccination.efficacy": 0.01, "days": 30}
    simulation = Simulation(load_scenario(None, values), "cpu", 1)
    simulation.step(15)
    simulation.set_policy({"vaccination.efficacy": 1})
    infections = simulation.run().series["new_infections"]
    assert infections[10:15].sum() > 10
    assert not infections[15:].any()


def test_fewer_beds_discharge_nobody():
    values = SMALL | {
        "hospital.admission": 0.15,
        "hospital.beds": 500,
        "disease.initial_cases": 600,
    }
    simulation = Simulation(load_scenario(None, values), "cpu", 1)
    simulation.step(16)
    simulation.set_policy({"hospital.beds": 1})
    series = simulation.run().series
    assert series["in_hospital"][16] > series["in_hospital"][15] / 2 > 5
    assert not series["admissions"][16:].any()


def test_a_region_that_a_trigger_would_miss_is_named():
    regions = {
        "a": {"size": 500, "schedule": {"attendance": {"school": [[2, 0.9]]}}},
        "b": {"size": 500},
    }
    trigger = {"when": "day >= 6", "set": {"schedule.attendance.school": [[0, 0]]}}
    keys = {"regions": regions, "places.school": {}, "disease.r0": 2, "triggers": [trigger]}
    found = " ".join(concerns_of(load_scenario(None, keys)))
    assert "does not replace regions.a.schedule.attendance.school" in found
