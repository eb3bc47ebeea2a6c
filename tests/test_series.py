"""Tables by date or day."""

import datetime as dt

import pytest

from seria_gpu import InputError
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.series import daily_counts, read_series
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
    series = daily_counts(found, read_series(found, counts=True))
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
