"""Tables whose title or shape says that they hold something other than the plain reading."""

import datetime as dt

import numpy as np
import pytest
from test_series import table

from seria_gpu import InputError, SeriaWarning
from seria_gpu.tables.ages import read_rates
from seria_gpu.tables.counts import counts_of, is_running_total
from seria_gpu.tables.households import read_by_size
from seria_gpu.tables.schedules import read_daily_numbers
from seria_gpu.tables.series import read_profile, read_series
from seria_gpu.tables.titles import end_named
from seria_gpu.tables.units import multiple_named

WAVE = [87, 248, 706, 2010, 5670, 15627, 40451, 89898, 147796, 158916, 115456, 66344, 34585, 17464]


def counted(data, **options):
    found = table(data, **options)
    series = read_series(found, counts=True)
    return counts_of(found, series, is_running_total(found, series)), found.reading.warnings


def weekly(header, first, values):
    first = dt.date.fromisoformat(first)
    return "\n".join(
        [header, *(f"{first + dt.timedelta(7 * n)},{v}" for n, v in enumerate(values))]
    )


@pytest.mark.parametrize(
    ("title", "first", "restart", "warned"),
    [
        ("Cumulative YTD", "2020-10-18", 12, False),
        ("cases_ytd", "2020-10-18", 12, False),
        ("Season to date", "2020-04-19", 11, False),
        ("cumulative", "2020-10-18", 12, True),
        ("Cumulative YTD", "2020-11-22", 7, True),  # it does not even fall
        ("Cumulative YTD", "2020-11-22", 14, True),  # nor does it start again
    ],
)
def test_a_total_that_starts_again_loses_no_case(title, first, restart, warned):
    totals = [*np.cumsum(WAVE[:restart]), *np.cumsum(WAVE[restart:])]
    series, warnings = counted(weekly(f"week_ending,{title}", first, totals))
    assert (series.values.tolist(), bool(warnings)) == (WAVE, warned)


@pytest.mark.parametrize(("row", "value", "warned"), [(9, 0, True), (3, 1000, False)])
def test_only_a_material_correction_is_a_warning(row, value, warned):
    totals = np.cumsum(WAVE)
    totals[row] = value
    series, warnings = counted(weekly("date,cumulative", "2020-03-01", totals))
    assert series.values.sum() == sum(WAVE)
    assert ["downward correction" in each for each in warnings] == [True] * warned


@pytest.mark.parametrize(
    ("title", "dates", "options", "first_day", "lengths"),
    [
        ("week_start", "2020-10-12 2020-10-26", {}, "2020-10-12", [7, 7, 7]),
        ("w/e", "2020-10-11 2020-10-25", {}, "2020-10-05", [7, 7, 7]),
        ("date", "2020-10-12 2020-10-26", {"interval": "week"}, "2020-10-12", [7, 7, 7]),
        ("date", "2020-10-12 2020-10-26", {}, "2020-10-12", [1] * 15),
        ("case_month", "2020-12-01 2021-02-01", {}, "2020-12-01", [31, 31, 28]),
        ("month", "2020-11-30 2021-01-31", {}, "2020-11-01", [30, 31, 31]),
        ("month", "2020-12 2021-02", {}, "2020-12-01", [31, 31, 28]),
    ],
)
def test_a_line_list_by_week_or_month(title, dates, options, first_day, lengths):
    first, last = dates.split()
    series, warnings = counted(f"case_id,{title}\nC1,{first}\nC2,{last}\nC3,{last}\n", **options)
    assert (series.date(series.first_days[0]), series.lengths.tolist()) == (first_day, lengths)
    assert (series.values.tolist(), warnings) == ([1, *[0] * (len(lengths) - 2), 2], [])


def test_repeated_cases_draw_a_warning_unless_one_of_each_is_chosen():
    data = "case_id,date,test\n7,2020-10-23,PCR\n7,2020-10-23,antigen\n8,2020-10-25,PCR\n"
    assert "1 of its 3 rows repeat a case_id, as row 3" in counted(data)[1][0]
    assert counted(data, where={"test": "PCR"})[1] == []
    with pytest.raises(InputError, match="not whole weeks apart"):
        counted(data, interval="week")


@pytest.mark.parametrize("season", ["2020/21", "2020-2021", "2020-21"])
@pytest.mark.parametrize("weeks", [(52, 53, 1, 2), (1, 2, 52, 53)])
def test_weeks_of_a_season(season, weeks):
    data = "Season,Week,new cases\n" + "".join(f"{season},{week},{week}\n" for week in weeks)
    series, _ = counted(data, weeks="iso")
    assert (str(series.first_date), series.values.tolist()) == ("2020-12-21", [52, 53, 1, 2])


def test_titles_that_name_an_end_of_the_week():
    starts = "Wochenbeginn,Wochenanfang,w/c,W/B,WC,semaine du,Semana del,settimana dal,Woche vom"
    assert {end_named(title) for title in starts.split(",")} == {"start"}
    assert {end_named(title) for title in ("w/e", "Wochenende", "final de semana")} == {"end"}
    assert {end_named(title) for title in ("date du test", "semana de notificacion")} == {None}


@pytest.mark.parametrize(("mark", "beside"), [("<5", ""), ("<5", ",tests"), ("*", "")])
def test_withheld_counts_are_named(mark, beside):
    rows = (f"2020-03-0{n + 1},{v}{',9' * bool(beside)}" for n, v in enumerate([7, *[mark] * 3]))
    with pytest.raises(InputError, match="several columns" if beside else r"row 3: .*Replace each"):
        counted("\n".join([f"date,cases{beside}", *rows]))


@pytest.mark.parametrize(
    ("title", "rate", "warned"),
    [
        ("Asymptomatic (%)", 0.05, False),
        ("% without symptoms", 0.05, False),
        ("Asintomáticos (%)", 0.05, False),
        ("Survival rate (%)", 0.05, False),
        ("Recovered (%)", 0.05, False),
        ("Symptomatic (%)", 0.95, False),
        ("IFR (%)", 0.95, False),
        ("Case fatality rate (%)", 0.95, True),
        ("Hospitalised (%)", 0.95, True),
    ],
)
def test_rates_of_something_else(title, rate, warned):
    found = table(f"age,{title}\n0-59,95\n60+,90\n")
    assert (read_rates(found)[0], bool(found.reading.warnings)) == (pytest.approx(rate), warned)


def test_deaths_given_for_symptoms():
    read_rates(found := table("age,IFR\n0-59,0.01\n60+,0.1\n"))
    with pytest.warns(SeriaWarning, match="IFR seems to be of fatality"):
        found.reading.tell("disease.symptoms", "mine.csv")


@pytest.mark.parametrize(
    ("title", "options", "weights", "warned"),
    [
        ("cumulative probability", {}, [0.25, 0.5, 0.25], False),
        ("CDF", {}, [0.25, 0.5, 0.25], False),
        ("p", {"cumulative": True}, [0.25, 0.5, 0.25], False),
        ("p", {}, [0.25, 0.75, 1], True),
        ("CDF", {"cumulative": False}, [0.25, 0.75, 1], False),
    ],
)
def test_a_cumulative_probability(title, options, weights, warned):
    found = table(f"days,{title}\n1,0.25\n2,0.75\n3,1\n", **options)
    assert read_profile(found, ("probability",)).values.tolist() == weights
    assert bool(found.reading.warnings) == warned


@pytest.mark.parametrize(
    ("title", "households"),
    [("Persons in households", [600, 600, 600]), ("Households", [600, 1200, 1800])],
)
def test_persons_by_household_size(title, households):
    found = table(f"Household size,{title}\n1,600\n2,1200\n3+,1800\n")
    assert read_by_size(found, ("households",)).tolist() == households


def test_thousands_and_millions():
    thousands = "doses (thousands)|doses ('000)|doses 000s|doses x1000|Dosen in 1.000|dosis (miles)"
    assert {multiple_named(title) for title in thousands.split("|")} == {1000}
    assert {multiple_named(title) for title in ("doses, millions", "Dosen (Mio.)")} == {10**6}
    assert {multiple_named(title) for title in ("per thousand", "per million", "in 2000")} == {1}
    found = table(weekly("date,Cumulative doses (thousands)", "2021-01-04", [0, 7, 21]))
    assert read_daily_numbers(found, "doses_per_day", None).values.tolist() == [0, 1000, 2000, 0]
