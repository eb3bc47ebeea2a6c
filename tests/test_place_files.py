"""Users' files of group sizes, of sensitivity, and of schedules for places."""

import numpy as np
import pytest

from seria_gpu import load_scenario
from seria_gpu.errors import InputError
from seria_gpu.models.agents.inputs import read_inputs


@pytest.fixture
def read(tmp_path):
    def inputs(key, text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        values = {"days": 20, "places.work": {}, "testing.symptomatic": 1}
        return read_inputs(load_scenario(None, values | {key: str(tmp_path / "table.csv")}))

    return inputs


@pytest.mark.parametrize(
    "text",
    [
        "size,share\n1-4,0.6\n5-999,0.3\n1000+,0.1\n",
        'Size,Establishments\n0 to 4 employees,60\n5 to 999,30\n"1,000 or more",10\nTotal,100\n',
        "size_from,size_to,share_of_places\n1,4,0.6\n5,999,0.3\n1000,,0.1\n",
        "<5,5\u2013999,1000-1999\n6,3,1\n",
        "size,employees\n1-4,150\n5-999,15060\n1000-1999,14995\n",
    ],
)
def test_sizes_are_shares_of_groups(read, text):
    shares = read("places.work.unit_size", text).places[0].unit_size
    assert len(shares) == 1999
    assert np.add.reduceat(shares, [0, 4, 999]) == pytest.approx([0.6, 0.3, 0.1])


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("1-5,1\n5-9,1", "overlap"),
        ("1-4,1\n5-9,2\n04-Jan,1", "not a size"),
        ("1-4,0\n5-9,0", "no groups"),
    ],
)
def test_bad_sizes_are_refused(read, rows, said):
    with pytest.raises(InputError, match=said):
        read("places.work.size", f"size,share\n{rows}\n")


@pytest.mark.parametrize(
    "text",
    [
        "day,sensitivity\n0,0\n1,0.5\n2,0.8\n3,0.1\n",
        "day,sensitivity\n1,50\n2,80\n3,10\n",
        "day,positive\n1,50%\n2,80%\n3,10%\n",
    ],
)
def test_sensitivity_counts_from_the_day_of_infection(read, text):
    assert read("testing.sensitivity", text).test.sensitivity == pytest.approx([0, 0.5, 0.8, 0.1])


def test_sensitivity_from_onset_is_refused(read):
    with pytest.raises(InputError, match="from infection"):
        read("testing.sensitivity", "days since onset,sensitivity\n0,0.8\n1,0.7\n2,0.5\n")


@pytest.mark.parametrize(
    ("name", "title", "written", "meant"),
    [
        ("place_transmission.work", "value", 1.5, 1.5),
        ("place_transmission.work", "percent change", -40, 0.6),
        ("attendance.work", "percent present", 60, 0.6),
        ("send_home_after.work", "cases", 3, 3),
        ("days_a_week.work", "open", 4, 4),
        ("tests_per_day", "tests", 5000, 5000),
    ],
)
def test_schedule_files_have_their_own_ranges(read, name, title, written, meant):
    inputs = read(f"schedule.{name}", f"day,{title}\n0,0\n10,{written}\n")
    assert inputs.schedules[name].daily[10:] == pytest.approx(meant)


def test_absence_is_not_taken_for_attendance(read):
    with pytest.raises(InputError, match="those who attend"):
        read("schedule.attendance.work", "day,absent\n0,0\n10,0.2\n")
