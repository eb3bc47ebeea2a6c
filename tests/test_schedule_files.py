"""Schedules that are read from files."""

import pytest
from helpers import simulate

from seria_gpu import InputError, load_scenario
from seria_gpu.errors import recorded_warnings
from seria_gpu.scenario import timeline

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
IN_WEEKS = {"time_unit": "week"}


@pytest.fixture
def source(tmp_path):
    def write(rows, **options):
        (tmp_path / "steps.csv").write_text(rows.replace("|", "\n"))
        return {"file": str(tmp_path / "steps.csv"), **options}

    return write


def steps(name, source, base=None, more=None):
    key = f"schedule.{name}"
    scenario = load_scenario(base, {"start_date": "2020-03-01", key: source, **(more or {})})
    given = scenario.settings.schedule
    with recorded_warnings() as warnings:
        found = timeline.steps_of(scenario, key, given[name] if base else getattr(given, name))
    return dict(found), " ".join(warnings)


@pytest.mark.parametrize(("name", "rows", "options", "expected"), [
    ("contact_rate", "date,work_percent_change_from_baseline|2020-03-01,2|2020-03-15,-45", {},
     {0: 1.02, 14: 0.55}),
    ("contact_rate", "day,mobility|0,2%|14,-45%", {}, {0: 1.02, 14: 0.55}),
    ("contact_rate", "day,mobility|0,2|14,-45", {"unit": "percent_change"}, {0: 1.02, 14: 0.55}),
    ("contact_rate", "day,% of usual|0,100|14,55", {}, {0: 1, 14: 0.55}),
    ("adoption", "month,users (%)|2020-03,5|2020-04,40", {}, {0: 0.05, 31: 0.4}),
    ("adoption", "week,users (%)|2020-W10,5%|2020-W12,40%", {}, {1: 0.05, 15: 0.4}),
    ("adoption", "day,users|3,0.5|9,1", {"unit": "percent"}, {3: 0.005, 9: 0.01}),
    ("doses_per_day", "date,total_vaccinations|2020-03-02,100|2020-03-03,150|2020-03-05,350", {},
     {1: 100, 2: 50, 3: 100, 5: 0}),
    ("doses_per_day", "date,n|2020-02-27,10|2020-02-29,30|2020-03-02,70", {"cumulative": True},
     {0: 50, 1: 20, 2: 0}),
    ("doses_per_day", "week,doses|2020-W10,700|2020-W12,70", {}, {1: 100, 8: 0, 15: 10, 22: 0}),
    ("doses_per_day", "date,weekly_doses|2020-03-07,700|2020-03-14,70", {}, {0: 100, 7: 10, 14: 0}),
    ("imports_per_day", "month,imports|2020-03,62|2020-04,30", {}, {0: 2, 31: 1, 61: 0}),
    ("doses_per_day", "day,doses_per_day|0,5|7,9|14,20", {}, {0: 5, 7: 9, 14: 20}),
])  # fmt: skip
def test_a_file_gives_its_steps(source, name, rows, options, expected):
    assert steps(name, source(rows, **options)) == (pytest.approx(expected), "")


@pytest.mark.parametrize(("name", "rows", "expected", "message"), [
    ("doses_per_day", "day,doses|0,5|1,9|2,20", {0: 5, 1: 9, 2: 20}, "cumulative = true"),
    ("doses_per_day", "day,doses|0,5|7,9|14,2", {0: 5, 7: 9, 14: 2}, 'interval = "week"'),
    ("adoption", "day,percent|0,0.2|7,0.5", {0: 0.2, 7: 0.5}, "as it stands"),
])  # fmt: skip
def test_a_doubtful_schedule_is_used_as_written_with_a_warning(
    source, name, rows, expected, message
):
    found, warnings = steps(name, source(rows))
    assert found == expected and message in warnings


@pytest.mark.parametrize(
    "rows", ["day,mobility|0,2|7,-45", "day,x|0,100|7,55", "day,reduction %|0,0|7,45"]
)
def test_a_contact_rate_in_an_unknown_unit_is_a_question(source, rows):
    with pytest.raises(InputError, match='unit = "percent_change"'):
        steps("contact_rate", source(rows))


@pytest.mark.parametrize(
    "rows",
    [
        "date,beta|2020-03-15,1|2020-03-22,2",
        "day,beta|14,1|21,2",
        "week,beta|2,1|3,2",
        "time,beta|2,1|3,2",
    ],
)
def test_times_are_in_the_models_unit(source, rows):
    assert steps("beta", source(rows), "seir", IN_WEEKS)[0] == {2: 1, 3: 2}
    assert steps("beta", [["2020-03-15", 1], [3, 2]], "seir", IN_WEEKS)[0] == {2: 1, 3: 2}


def test_days_cannot_be_placed_in_a_unit_of_unknown_length(source):
    with pytest.raises(InputError, match="no known length"):
        steps("beta", source("day,beta|14,1|21,2"), "seir", {"time_unit": "generation"})


def test_a_running_total_of_doses_is_given_once(source):
    rows = "date,total|" + "|".join(f"2020-03-{day:02},{100 * day}" for day in range(1, 11))
    values = {"population.size": 8000, "days": 20, "start_date": "2020-03-01"}
    result = simulate(None, values | {"schedule.doses_per_day": source(rows, cumulative=True)})
    assert result.summary["vaccinated"] == 1000
