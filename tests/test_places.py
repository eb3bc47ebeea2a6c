"""Places: who sits where, how often they meet, and the policies that keep them away."""

import numpy as np
import pytest
from contact_log import in_hospital, note_index_cases, seats_of, stays_away, step_and_log
from helpers import PLACES, engine_after, fingerprint, held, simulate
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from sampling_error import assert_mean, assert_share, assert_variance

from seria_gpu import InputError, Simulation, load_scenario
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.outcome import result_of

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
TWO_REGIONS = {"regions.north.size": 1500, "regions.south.size": 900}
TOWN = TWO_REGIONS | PLACES | {
    "days": 30, "disease.initial_share": 0.04, "disease.transmission_scale": 1.2,
    "disease.symptoms": 0.6,
}  # fmt: skip
NOBODY_ILL = {"disease.initial_share": 0, "contacts.per_day": 0}


def seated(engine, kind):
    """By seat: the agent, its group, its unit, and whether it is of the staff."""
    seating = engine.places.seating
    seats = seating.seats[seats_of(engine, kind)]
    staff = seating.seat_of[kind, seats["agent"]] >= C.STAFF_BIT
    return seats["agent"], seats["group"], seating.groups["unit_first"][seats["group"]], staff


def has_one_value_in_each(labels, values):
    return len(set(zip(labels.tolist(), values.tolist(), strict=True))) == len(set(labels.tolist()))


AGES = st.lists(st.integers(0, 105), min_size=2, max_size=2).map(sorted)
SIZES = st.sampled_from([1, 2, 2.5, 7, 40, 5000, [0, 1, 1], {"1-4": 0.7, "20-60": 0.3}])
KINDS = st.fixed_dictionaries(
    {"size": SIZES, "per_day": st.just(2), "exclusive": st.booleans()},
    optional={
        "ages": AGES, "share": st.sampled_from([0, 0.3, 0.8]), "same_age": st.booleans(),
        "staff": st.integers(0, 2), "unit_size": SIZES, "unit_starts": st.just([12, 40]),
        "in_unit": st.just(0.5), "send_home_after": st.just(1),
    },
)  # fmt: skip


@settings(max_examples=25)
@given(
    st.lists(KINDS, min_size=1, max_size=3),
    st.lists(st.sampled_from([1, 2, 9, 400]), min_size=1, max_size=3),
)
def test_any_places_seat_people_as_asked_and_run(kinds, sizes):
    values = {f"places.kind{at}": kind for at, kind in enumerate(kinds)}
    values |= {f"regions.r{at}.size": size for at, size in enumerate(sizes)}
    values |= {"contacts.between_regions": 0}
    try:
        engine = engine_after(0, None, values | {"days": 12, "disease.initial_share": 0.3})
    except InputError as error:
        assert "too few people of staff_ages" in str(error)
        reject()
    age, taken = held(engine, "age"), []
    for at, keys in enumerate(engine.inputs.settings.places.values()):
        agent, group, unit, staff = seated(engine, at)
        own = age[agent[~staff]]
        assert len(set(agent.tolist())) == len(agent)
        assert (engine.places.seating.seat_of[at] != C.NOBODY).sum() == len(agent)
        assert ((keys.ages[0] <= own) & (own <= keys.ages[1])).all()
        assert ((age[agent[staff]] >= 22) & (age[agent[staff]] <= 64)).all()
        assert (np.bincount(group, staff)[group] == keys.staff).all()
        assert has_one_value_in_each(unit, engine.world.regions_of(agent))
        assert has_one_value_in_each(unit[~staff], np.digitize(own, keys.unit_starts))
        assert not keys.same_age or has_one_value_in_each(group[~staff], own)
        table = engine.places.seating.groups[group]
        assert np.array_equal(table["size"], np.bincount(group)[group])
        assert np.array_equal(table["unit_size"], np.bincount(unit)[unit])
        taken += agent.tolist() * keys.exclusive
    assert len(set(taken)) == len(taken)
    engine.run()
    summary = result_of(engine).summary
    assert sum(summary["infections_by_setting"].values()) == summary["infections"]


def test_shares_and_sizes_are_those_asked_for():
    classes = {"ages": [6, 17], "share": {"0-11": 0.95, "12+": 0.6}, "size": 22, "same_age": True}
    classes |= {"staff": 1, "unit_size": 300, "per_day": 1, "exclusive": True}
    teams = {"ages": [15, 64], "share": 0.3, "size": 6, "per_day": 1, "exclusive": True}
    teams |= {"unit_size": {"1-4": 0.6, "5-19": 0.3, "20-199": 0.1}}
    engine = engine_after(0, None, {"places.classes": classes, "places.teams": teams})
    age = held(engine, "age")
    for kind, low, high, share in [(0, 6, 11, 0.95), (0, 12, 17, 0.6), (1, 15, 17, 0.3),
                                   (1, 22, 64, 0.3)]:  # fmt: skip
        members = engine.places.seating.seat_of[kind, (low <= age) & (age <= high)] < C.STAFF_BIT
        assert_share(members.sum(), len(members), share)

    agent, group, unit, staff = seated(engine, 0)
    assert set(np.bincount(group[~staff]).tolist()) <= {21, 22, 23}
    schools = np.unique(unit[~staff], return_counts=True)[1]
    assert np.abs(schools - 300).max() <= 22 + 300 / len(schools)  # whole classes, whole schools
    assert min(len(set(age[agent[~staff & (unit == u)]].tolist())) for u in set(unit)) >= 6

    _, group, unit, _ = seated(engine, 1)
    workplaces = np.unique(unit, return_counts=True)[1]
    for count, share in zip(
        np.histogram(workplaces, [1, 5, 20, 200])[0], (0.6, 0.3, 0.1), strict=True
    ):
        assert_share(count, len(workplaces), share)
    in_large = np.bincount(group)[group[np.bincount(unit)[unit] >= 20]]
    assert set(in_large.tolist()) == {5, 6, 7}


@pytest.mark.parametrize("size", [2, 3, 30])
def test_members_have_their_contacts_and_days_share_no_shock(size):
    values = NOBODY_ILL | {"population.size": 600, "output.contact_sample": 600, "days": 120}
    result = simulate(None, values | {"places.teams": {"size": size, "per_day": 3}})
    meetings = result["contacts"]["social"].sum(axis=1) / 2
    assert_mean(meetings / 300, 3)
    # Six rounds. A group of even size has one pair fewer in half of them.
    pairs, chance = (size - 1) / 2, 0.5 * size / (size - 1)
    of_a_group = pairs * chance * (1 - chance) + (size % 2 == 0) * chance**2 / 4
    assert_variance(meetings, 6 * 600 / size * of_a_group)


@pytest.mark.parametrize("size", [2, 3, 30])
def test_the_stated_share_of_contacts_is_with_anybody_in_the_unit(size):
    teams = {"size": size, "unit_size": 90, "per_day": 2.6, "in_unit": 0.3}
    engine = engine_after(0, None, NOBODY_ILL | {"population.size": 1800, "places.teams": teams})
    agent, group, unit, _ = seated(engine, 0)
    group, unit = group[np.argsort(agent)], unit[np.argsort(agent)]
    days = [step_and_log(engine) for _ in range(20)]
    assert all(np.array_equal(unit[day.agent], unit[day.other]) for day in days)
    assert_mean([len(day.agent) / 1800 for day in days], 2.6)
    outside = [(group[day.agent] != group[day.other]).mean() for day in days]
    assert_mean(outside, 0.3 * (90 - size) / 89)


def test_the_table_names_the_group_and_unit_of_each_infection():
    engine = engine_after(30, None, TOWN)
    result = result_of(engine)
    table = result["infections"]
    for kind, name in enumerate(engine.places.names):
        agent, *labels, _ = seated(engine, kind)
        rows = table["setting"] == C.FIRST_PLACE + kind
        for column, label in zip(("group", "unit"), labels, strict=True):
            number = np.full(engine.world.size, -1)
            number[agent] = np.unique(label, return_inverse=True)[1]
            assert np.array_equal(table[column][rows], number[table["agent"][rows]])
        assert np.array_equal(table["unit"][rows], number[table["infector"][rows]])
        by_day = np.bincount(table["hour"][rows] // 24, minlength=30)
        assert np.array_equal(result.series[f"{name}_infections"], by_day) and rows.sum() > 20
    assert (table["group"][table["setting"] < C.FIRST_PLACE] == -1).all()


WEEKDAY = np.arange(21) % 7  # of a run that begins on a Monday
SECOND_WEEK = np.arange(21) // 7 == 1


@pytest.mark.parametrize(("values", "meets", "lost"), [
    ({"places.teams.weekdays_only": True}, WEEKDAY < 5, False),
    ({"places.teams.weekdays_only": True, "start_date": "2020-03-05",
      "contacts.weekend_days": ["friday"]}, WEEKDAY != 1, False),
    ({"places.teams.holidays": [["2020-03-09", 13]], "start_date": "2020-03-02"},
     ~SECOND_WEEK, False),
    ({"schedule.holiday.teams": [[7, 1], [14, 0]]}, ~SECOND_WEEK, False),
    ({"schedule.attendance.teams": [[7, 0], [14, 1]]}, ~SECOND_WEEK, SECOND_WEEK),
    ({"places.teams.weekdays_only": True, "schedule.days_a_week.teams": [[7, 3], [14, 5]]},
     WEEKDAY < 5 - 2 * SECOND_WEEK, SECOND_WEEK & (WEEKDAY >= 3) & (WEEKDAY < 5)),
])  # fmt: skip
def test_places_meet_on_their_days_and_only_a_closure_loses_any(values, meets, lost):
    teams = {"population.size": 200, "places.teams": {"size": 5, "per_day": 2}, "days": 21}
    result = simulate(None, NOBODY_ILL | teams | {"output.contact_sample": 200} | values)
    assert np.array_equal(result["contacts"]["social"].any(axis=1), meets)
    assert np.array_equal(result.series["teams_absent"], np.full(21, 200) * lost)
    assert result.summary["teams_days_lost"] == np.sum(lost)


def test_the_same_people_stay_at_home_and_only_in_their_region():
    values = NOBODY_ILL | TWO_REGIONS | {"places.teams": {"size": 30, "per_day": 8}, "days": 8}
    values |= {"regions.north.schedule.attendance.teams": [[0, 0.6]], "output.contact_sample": 2400}
    result = simulate(None, values)
    met = result["contacts"]["social"]
    at_home = ~met.any(axis=0)
    assert_share(at_home[:1500].sum(), 1500, 0.4)
    assert (result["regions"]["teams_absent"] == [at_home.sum(), 0]).all()
    assert_mean(met[:, :1500].mean(axis=1), 8 * attending_pairs(values, at_home))


def attending_pairs(values, at_home):
    """The share of the north's pairs of team mates of whom both attend."""
    agent, group, *_ = seated(engine_after(0, None, values), 0)
    there = np.bincount(group, ~at_home[agent])[:50]
    return (there * (there - 1)).mean() / (30 * 29)


POLICIES = {
    "attendance": ("attendance", 0.3),
    "place_transmission": ("transmission", 0.2),
    "send_home_after": ("send_home_after", 1),
    "days_a_week": (None, 2),
    "holiday": (None, 1),
}
QUICK = ("attendance", "send_home_after")


@pytest.mark.parametrize("name", [
    pytest.param(name, marks=[pytest.mark.validation] * (name not in QUICK)) for name in POLICIES
])  # fmt: skip
def test_a_policy_is_the_same_by_schedule_trigger_and_python_and_acts_from_its_day(name):
    (key, value), base = POLICIES[name], TOWN | {"schedule.attendance.teams": None, "days": 22}
    steps = {f"schedule.{name}.teams": [[10, value]]}
    change = {f"places.teams.{key}": value} if key else {f"schedule.{name}.teams": [[0, value]]}
    plain, planned = simulate(None, base), simulate(None, base | steps)
    triggered = simulate(None, base | {"triggers": [{"when": "day >= 9", "set": change}]})
    steered = Simulation(load_scenario(None, base), "cpu", 1)
    steered.step(10)
    steered.set_policy(change)
    assert planned.summary["digest"] == triggered.summary["digest"] != plain.summary["digest"]
    assert fingerprint(steered.run()) == fingerprint(planned)
    for series in ("new_infections", "teams_infections", "teams_absent", "diagnoses"):
        assert np.array_equal(planned.series[series][:10], plain.series[series][:10])
    assert planned.series["teams_infections"].sum() < plain.series["teams_infections"].sum()

    apart = base | {"contacts.between_regions": 0}
    north = {f"regions.north.{key}": value for key, value in steps.items()}
    nowhere, everywhere, in_north = (
        simulate(None, apart | each)["regions"] for each in ({}, steps, north)
    )
    for series in ("new_infections", "teams_absent"):
        assert np.array_equal(in_north[series][:, 0], everywhere[series][:, 0])
        assert np.array_equal(in_north[series][:, 1], nowhere[series][:, 1])


def test_groups_go_home_by_the_rule_and_days_lost_are_those_of_the_agents():
    rule = {"send_home_after": 2, "send_home_within": 4, "send_home_days": 3}
    values = TOWN | {f"places.classes.{key}": value for key, value in rule.items()}
    values |= {"tracing.manual": True, "tracing.quarantine": 3, "disease.fatality": 0.1}
    values |= {"hospital.admission": 0.3, "hospital.delay": 1, "isolation.compliance": 0.7}
    values |= {"screening.pupils": {"place": "classes", "every": 2}, "disease.initial_share": 0.15}
    engine, absent = engine_after(0, None, values), []
    diagnosed, (agent, group, _, staff) = note_index_cases(engine), seated(engine, 0)
    recent, back, closures = {each: [] for each in group.tolist()}, {}, set()
    for day in range(30):
        away = (held(engine, "release_day") > day) | (held(engine, "isolation_end") > day)
        alive = held(engine, "age") < C.DEAD_BIT
        engine.run(day + 1)
        away |= in_hospital(engine, day) | stays_away(engine, 0, day)
        absent.append((away & alive)[agent[~staff]].sum() * (day % 7 < 5 and not 22 <= day <= 24))
        for each in group[np.isin(agent, diagnosed[-1])].tolist():
            if back.get(each, 0) <= day:
                recent[each] = [d for d in recent[each] if d > day - 4] + [day]
            if len(recent[each]) >= 2:
                recent[each], back[each] = [], day + 4
                closures.add((each, day + 1, day + 4))
    listed = engine.places.state()["closures"][1:]
    assert set(listed[["group", "first_day", "end_day"]].tolist()) == closures
    assert len(closures) > len(back) > 10  # some more than once
    result = result_of(engine)
    assert result.series["classes_absent"].tolist() == absent
    assert result.summary["classes_days_lost"] == sum(absent) / (~staff).sum()
    sent = sum((group == each).sum() for each, first, _ in closures if first < 30)
    assert result.summary["places"]["classes"]["sent_home"] == sent
