"""Means of 30 runs against a sequential implementation that draws and logs every contact."""

import pytest
from helpers import simulate

IDR1, IDR3 = {"detection.symptomatic": 0.5}, {"detection.asymptomatic": 0.15}
TOLERANCES = {
    "final_size": {"abs": 0.015},
    "deaths": {"rel": 0.25},
    "r_initial": {"abs": 0.12},
    "household_share": {"abs": 0.015},
    "quarantine_days": {"rel": 0.08},
    "warned_share": {"abs": 0.01},
}
REFERENCE = {
    "None, IDR2": ("no-app", {}, (0.548, 126, 1.49, 0.450, 0, 0)),
    "None, IDR3": ("no-app", IDR3, (0.533, 128, 1.45, 0.450, 0, 0)),
    "mCT, IDR2": ("mct", {}, (0.377, 85, 1.46, 0.445, 12.0, 0)),
    "CT, IDR2": ("ct", {}, (0.419, 92, 1.48, 0.447, 9.7, 0)),
    "rCT, IDR1": ("rct", IDR1, (0.274, 55, 1.48, 0.448, 38.5, 0)),
    "CP, IDR2": ("cp", {}, (0.443, 97, 1.37, 0.482, 0, 0.170)),
    "rCP at 5, IDR2": ("rcp", {"prevention.indirect_limit": 5}, (0.393, 86, 1.31, 0.493, 0, 0.242)),
    "CT+CP, IDR1": ("ct-cp", IDR1, (0.389, 87, 1.36, 0.479, 3.7, 0.170)),
    "CT+CP, IDR2": ("ct-cp", {}, (0.341, 80, 1.36, 0.477, 6.4, 0.170)),
    "CT+CP, IDR3": ("ct-cp", IDR3, (0.279, 53, 1.35, 0.473, 7.8, 0.170)),
}


@pytest.mark.validation
@pytest.mark.parametrize("case", REFERENCE)
def test_ensemble_means_match_the_reference(case):
    name, values, expected = REFERENCE[case]
    summary = simulate(name, values, replicates=30).summary
    for (figure, tolerance), value in zip(TOLERANCES.items(), expected, strict=True):
        assert summary[figure] == pytest.approx(value, **tolerance), figure
    assert 0.002 < summary["statistics"]["final_size"]["sd"] < 0.012
