"""Tables by date or day."""

import datetime as dt
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import InputError
from seria_gpu.tables.counts import counts_of, is_running_total
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.periods import span_of
from seria_gpu.tables.series import read_series
from seria_gpu.tables.table import Table


def table(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return Table(data, "mine.csv", TableSource(file="mine.csv", **options))


DATES = [dt.date(2020, 3, 11) + dt.timedelta(days) for days in range(4)]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y-%m-%dT18:00:00",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a %d %b %Y",
        "%d de marzo de %Y",
        "%m/%d/%Y 12:00 AM",
    ],
)
def test_dates_in_any_spelling(spelling):
    series = read_series(
        table("when;n\n" + "\n".join(f"{date:{spelling}};{date.day}" for date in DATES))
    )
    assert (series.first_date, series.days.tolist()) == (DATES[0], [0, 1, 2, 3])


def test_dates_that_read_both_ways_are_not_guessed():
    data = "date,new\n03/04/2020,1\n04/04/2020,2\n"
    with pytest.raises(
        InputError, match=r"row 2: '03/04/2020' may be 03 April or 04 March.*dates = "
    ):
        read_series(table(data))
    assert read_series(table(data, dates="mdy")).days.tolist() == [0, 31]


def counts(data, **options):
    found = table(data, **options)
    series = read_series(found, counts=True)
    series = counts_of(found, series, is_running_total(found, series))
    return dict(zip(series.days.tolist(), series.values.tolist(), strict=True))


def test_running_totals_with_gaps_and_corrections_become_daily_counts():
    data = "day,cumulative\n0,5\n1,7\n2,\n3,13\n4,20\n5,18\n7,22\n"
    assert counts(data) == {1: 2, 2: 3, 3: 3, 4: 5, 5: 0, 6: 2, 7: 2}
    assert counts("day,new_cases\n0,5\n1,4\n3,-1\n4,2\n") == {0: 5, 1: 3, 3: 0, 4: 2}
    with pytest.raises(InputError, match="cumulative = true"):
        counts(data.replace("cumulative", "cases").replace("18", "21"))


def test_a_wide_series_adds_up_the_chosen_countrys_provinces():
    data = "Province/State,Country/Region,Lat,1/12/20,1/13/20,1/14/20\n"
    data += "A,Chile,1.5,1,2,4\nB,Chile,2,0,1,5\n,Peru,3,9,9,9\n"
    assert counts(data, region="chile", cumulative=True) == {1: 2, 2: 6}
    with pytest.raises(InputError, match='region = "Chile"'):
        counts(data)
    with pytest.raises(InputError, match="Did you mean Chile"):
        counts(data, region="Chili")


def covered(data, **options):
    """(first date, days covered, count) of each observation, and what was said of them."""
    found = table(data, **options)
    series = read_series(found, counts=True)
    series = counts_of(found, series, is_running_total(found, series))
    firsts = [series.date(day) or day for day in series.first_days.tolist()]
    rows = list(zip(firsts, series.lengths.tolist(), series.values.tolist(), strict=True))
    return rows, " ".join(found.reading.warnings)


def dated(title, values, step=1, first=dt.date(2020, 3, 1)):
    rows = (f"{first + dt.timedelta(step * at)},{value}" for at, value in enumerate(values))
    return "\n".join([title, *rows])


ISO = [("2020-03-02", 7, 9), ("2020-03-09", 7, 70), ("2020-03-23", 7, 3)]
MMWR = [("2020-03-01", 7, 9), ("2020-03-08", 7, 70), ("2020-03-22", 7, 3)]
MONTHS = [("2020-01-01", 31, 9), ("2020-02-01", 29, 70), ("2020-04-01", 30, 3)]
DAYS = [("2014-05-31", 1, 9), ("2014-06-01", 1, 70), ("2014-06-03", 1, 3)]


@pytest.mark.parametrize(("title", "labels", "options", "expected"), [
    ("week", "2020-W10|2020-W11|2020-W13", {}, ISO),
    ("yearweek", "202010|202011|202013", {}, ISO),
    ("year_week", "2020-10|2020-11|2020-13", {}, ISO),
    ("when", "Week 10 2020|Week 11 2020|Week 13 2020", {}, ISO),
    ("Jahr,KW", "2020,10|2020,11|2020,13", {}, ISO),
    ("year,week", "2020,10|2020,11|2020,13", {"weeks": "iso"}, ISO),
    ("date,week", "2020-03-02,2020-W10|2020-03-09,2020-W11|2020-03-23,2020-W13", {}, ISO),
    ("date,week", "2020-03-02,10|2020-03-09,11|2020-03-23,13", {}, ISO),
    ("ISO_WEEKSTARTDATE", "2020-03-02|2020-03-09|2020-03-23", {}, ISO),
    ("date", "2020-03-02|2020-03-09|2020-03-23", {"dated": "start"}, ISO),
    ("date", "2020-03-08|2020-03-15|2020-03-29", {}, ISO),
    ("epiweek", "202010|202011|202013", {}, MMWR),
    ("semana", "SE 10/2020|SE 11/2020|SE 13/2020", {}, MMWR),
    ("MMWR Year,MMWR Week", "2020,10|2020,11|2020,13", {}, MMWR),
    ("week", "2020-W10|2020-W11|2020-W13", {"weeks": "mmwr"}, MMWR),
    ("week_start,week_end",
     "2020-03-01,2020-03-07|2020-03-08,2020-03-14|2020-03-22,2020-03-28", {}, MMWR),
    ("month", "2020-01|2020-02|2020-04", {}, MONTHS),
    ("period", "2020M01|2020M02|2020M04", {}, MONTHS),
    ("mes", "ene 2020|feb 2020|abr 2020", {}, MONTHS),
    ("month", "Jan-20|Feb-20|Apr-20", {}, MONTHS),
    ("year,month", "2020,January|2020,February|2020,April", {}, MONTHS),
    ("date", "2020-01-01|2020-02-01|2020-04-01", {}, MONTHS),
    ("date", "2020-01-31|2020-02-29|2020-04-30", {}, MONTHS),
    ("year,month,day", "2014,5,31|2014,6,1|2014,6,3", {}, DAYS),
    ("Día,Mes,Año", "31,mayo,2014|1,junio,2014|3,junio,2014", {}, DAYS),
    ("quarter", "2020-Q1|2020-Q2|2021-Q1", {},
     [("2020-01-01", 91, 9), ("2020-04-01", 91, 70), ("2021-01-01", 90, 3)]),
    ("year", "2019|2020|2021", {},
     [("2019-01-01", 365, 9), ("2020-01-01", 366, 70), ("2021-01-01", 365, 3)]),
    ("week", "1|2|4", {}, [(1, 7, 9), (8, 7, 70), (22, 7, 3)]),
    ("week", "0|1|3", {}, [(0, 7, 9), (7, 7, 70), (21, 7, 3)]),
    ("day", "2|5|10", {"interval": "since-last"}, [(3, 3, 70), (6, 5, 3)]),
])  # fmt: skip
def test_each_count_covers_its_own_days(title, labels, options, expected):
    rows = [f"{label},{n}" for label, n in zip(labels.split("|"), (9, 70, 3), strict=True)]
    assert covered("\n".join([f"{title},cases", *rows]), **options) == (expected, "")


def test_weeks_may_run_across_the_top_or_have_no_header():
    assert covered("place,2020-W10,2020-W11,2020-W13\nHere,9,70,3")[0] == ISO
    assert covered("2020-W10,9\n2020-W11,70\n2020-W13,3")[0] == ISO


@given(st.dates(dt.date(1900, 1, 1), dt.date(2200, 1, 1)))
def test_numbered_weeks_agree_with_the_calendar(date):
    year, week, weekday = date.isocalendar()
    assert span_of("week", year, week, "iso")[0] == date - dt.timedelta(weekday - 1)
    # An MMWR week belongs to the year of its Wednesday.
    wednesday = date + dt.timedelta(3 - weekday % 7)
    week = (wednesday.timetuple().tm_yday + 6) // 7
    assert span_of("week", wednesday.year, week, "mmwr")[0] == wednesday - dt.timedelta(3)


@given(st.lists(st.integers(0, 9999), min_size=2, max_size=14), st.sampled_from([7, 14, 28]))
def test_a_running_total_gives_the_same_observations_as_its_counts(new, step):
    new[:2] = sorted(new[:2])
    totals = dated("date,Cumulative_cases", accumulate(new), step, dt.date(2020, 3, 7))
    assert covered(totals) == covered(dated("date,New_cases", new, step, dt.date(2020, 3, 7)))


def test_a_first_total_that_is_too_large_for_one_week_is_no_count():
    rows, _ = covered(dated("date,cumulative", [900, 950, 990], 7))
    assert rows == [("2020-03-02", 7, 50), ("2020-03-09", 7, 40)]
    rows, _ = covered("month,cumulative\n2020-02,900\n2020-03,950\n2020-05,990")
    assert rows == [("2020-03-01", 31, 50), ("2020-04-01", 61, 40)]


@pytest.mark.parametrize("name", ["Norway", "New Zealand", "New York cases", "Nuevo León"])
def test_a_name_is_no_evidence_of_new_cases(name):
    rows, _ = covered(dated(f"date,{name}", range(0, 210, 3)))
    assert {count for *_, count in rows} == {3}


@pytest.mark.parametrize("title", ["new", "New_ILI", "nuovi_positivi", "casos nuevos", "newCases"])
def test_a_measure_is_evidence_of_new_cases(title):
    assert [count for *_, count in covered(dated(f"date,{title}", [1, 2, 4]))[0]] == [1, 2, 4]


@pytest.mark.parametrize(("data", "message"), [
    ("year,week,cases\n2020,10,1\n2020,11,2", 'weeks = "iso"'),
    ("week,cases\n2021-W52,1\n2021-W53,2", "row 3: 2021 has no ISO week 53"),
    ("week,cases\n51,4\n52,1\n1,2", "add a column called year"),
    ("month,day,cases\n5,30,1\n5,31,4\n6,1,2", "no year"),
    ("year,month,day,cases\n2021,2,28,1\n2021,2,29,4", "row 3: 2021-2-29 is not a date"),
    ("day,new\n1,4\n2,1\n3,3\n4,2\n5,1\n12,9\n19,8", "since-last"),
    ("day,new\n1,4\n4,1\n9,3\n11,2", "2 to 5 days apart"),
    (dated("date,weekly_cases", [5, 9, 2]), 'interval = "week"'),
    (dated("date,cumulative_cases", [5, 90, 40, 2]), "cumulative = false"),
    ("id,onset,report\n1,2020-03-01,2020-03-04\n2,2020-03-01,2020-03-05", "onset, report"),
    ("date,weight\n2020-03-01,70\n2020-03-01,64\n2020-03-02,81", "line_list = true"),
])  # fmt: skip
def test_a_doubtful_series_is_a_question(data, message):
    with pytest.raises(InputError, match=message):
        covered(data)


@pytest.mark.parametrize(("data", "options", "message"), [
    (dated("date,new_cases", range(20)), {}, "never falls"),
    (dated("date,cases", [5, 90, 40, 2]), {"cumulative": True}, "falls by over half"),
    (dated("date,new_cases", [8, 0, 0, 0, 0, 0, 0] * 5), {}, "one weekday only"),
    (dated("date,daily_cases", [5, 9, 2], 7), {}, "one day's count"),
    ("week,cases\n40,1\n41,5\n42,2", {}, "counted from the run's day 0"),
])  # fmt: skip
def test_a_reading_that_the_numbers_contradict_draws_a_warning(data, options, message):
    assert message in covered(data, **options)[1]


LINE_LIST = """case_id,age,sex,onset,report
1,34,male,2020-03-01,2020-03-05
2,8,female,2020-03-02,2020-03-05
3,61,male,,2020-03-05
4,61,male,2020-03-02,2020-03-06
5,45,female,2020-03-04,2020-03-06
"""


@pytest.mark.parametrize("option", ["column", "time"])
def test_a_line_list_is_counted_by_the_chosen_date(option):
    rows, warnings = covered(LINE_LIST, **{option: "onset"})
    assert rows == [(f"2020-03-0{day}", 1, n) for day, n in enumerate([1, 2, 0, 1], 1)]
    assert "1 of its 5 cases have no onset" in warnings
    men = covered(LINE_LIST, where={"sex": "male"}, **{option: "report"})
    assert men == ([("2020-03-05", 1, 2), ("2020-03-06", 1, 1)], "")


@pytest.mark.parametrize("title", ["case", "case_number", "cases age 65", "n"])
def test_counts_by_region_are_not_taken_for_a_line_list(title):
    data = f"date,region,{title}\n2020-03-01,A,9\n2020-03-01,B,2\n2020-03-02,A,7\n2020-03-02,B,1"
    assert covered(data, region="A")[0] == [("2020-03-01", 1, 9), ("2020-03-02", 1, 7)]
