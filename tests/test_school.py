import numpy as np
import pytest
from helpers import digest, simulate
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import InputError, compare, load_scenario
from seria_gpu.models.school import prepare
from seria_gpu.reproduce.school import JERUSALEM, POLICIES, uncertain_policies
from seria_gpu.scenario.presets import FOLDER


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("school-influenza", [0.243, 0.203, 0.100, 0.065, 0.017]),
        ("school-covid", [0.110, 0.106, 0.105, 0.048, 0.023]),
    ],
)
def test_attack_rates_at_the_tables_means(name, expected):
    """The reference used unrounded tables; the paper prints rounded ones."""
    rates = [simulate(name, policy).summary["attack_rate"] for policy in POLICIES.values()]
    assert rates[:5] == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("disease", "expected"), [("Influenza", [30, 69, 73, 93]), ("COVID-19", [4, 6, 56, 80, 14])]
)
@pytest.mark.validation
def test_median_reductions(disease, expected):
    """The reference's medians are of 200 samples, which leaves them about 2 points of noise."""
    differences = compare(uncertain_policies(disease), replicates=500, backend="cpu").summary[
        "differences"
    ]
    medians = [100 * each["share_of_infections_averted"]["median"] for each in differences.values()]
    assert medians[: len(expected)] == pytest.approx(expected, abs=2.5)


def test_jerusalem_table_s5():
    series = simulate("school-jerusalem").series
    infected = series["new_infections"].cumsum().round().tolist()
    assert infected[:19] == list(JERUSALEM)
    assert (series["date"][-1], infected[-1]) == ("2020-05-31", 159)


@pytest.mark.parametrize(
    ("policy", "column"),
    [
        ({}, [1, 0.919, 0.347, 0.478, 0.58, 0.789, 0.881, 0.941, 0.951]),
        (
            {"isolation.days": 1, "isolation.compliance": 0.5},
            [1, 0.911, 0.281, 0.425, 0.538, 0.767, 0.869, 0.935, 0.946],
        ),
        (
            {"isolation.days": 1, "isolation.compliance": 1},
            [1, 0.903, 0.215, 0.372, 0.496, 0.746, 0.857, 0.929, 0.941],
        ),
    ],
)
def test_return_rates_of_table_s3(policy, column):
    scenario = load_scenario("school-influenza", policy | {"isolation.attention": 0.832331})
    assert prepare(scenario).arrays["attendance"] == pytest.approx(
        column, abs=0.005
    )  # fever has 2 digits


@given(st.floats(0, 0.05), st.integers(0, 7), st.integers(0, 20), st.floats(0, 1))
def test_pupils_are_conserved(transmission, workweek, days, coverage):
    series = simulate(
        "school-covid",
        {
            "disease.transmission": transmission,
            "school.workweek": workweek,
            "isolation.days": days,
            "vaccination.coverage": coverage,
        },
    ).series
    assert sum(series[name] for name in "SIHR") == pytest.approx(420 * (1 - 0.7 * coverage))
    assert min(series[name].min() for name in "SIHR") >= 0


def test_one_cases_illness_absence_and_lost_days():
    alone = {"disease.transmission": 0, "start_date": "2020-01-09", "days": 14}  # a Thursday
    result = simulate("school-influenza", alone)
    away = 0.84 * 0.698836 * np.array([0, 0.12, 0.93, 0.75, 0.6, 0.3, 0.17, 0.08, 0.07])
    assert result.series["new_illness"][:4] == pytest.approx([0.21, 0.42, 0.21, 0])
    assert result.summary["absences"] == pytest.approx(0.84 * (1 - np.prod(1 - away / 0.84)))
    assert result.summary["school_days_lost"] == pytest.approx(away.sum() - away[2:4].sum())
    new, recorded = result.series["new_absences"], result.series["recorded_absences"]
    assert recorded[2:5] == pytest.approx([0, 0, new[2:5].sum()])
    short = simulate("school-influenza", alone | {"school.workweek": 4, "disease.initial_cases": 0})
    assert short.summary["school_days_lost"] == 2 * 420


def test_own_matrices_and_profiles(tmp_path):
    two = {"school.cohorts": 2, "school.cohort_size": [100, 50], "disease.transmission": 0.01}
    assert (
        simulate("school-influenza", two | {"contacts.matrix": [[1, 1], [0, 1]]}).summary[
            "infections"
        ]
        <= 100
    )
    (tmp_path / "matrix.csv").write_text("grade;first;second\nfirst;1;0,5\nsecond;0,5;1\n")
    from_file = digest("school-influenza", two | {"contacts.matrix": str(tmp_path / "matrix.csv")})
    assert from_file == digest("school-influenza", two | {"contacts.between_cohorts": 0.5})
    own = {"disease.profile": str(FOLDER / "influenza.csv"), "disease.transmission": 0.000402}
    with pytest.raises(InputError, match=r"disease\.symptomatic has no default"):
        simulate("school-influenza", own)
    assert digest("school-influenza", own | {"disease.symptomatic": 0.84}) == digest(
        "school-influenza"
    )
