"""The likelihood and the expected counts, each against a calculation of its own."""

import numpy as np
import pytest
from scipy import stats

from seria_gpu import load_scenario, run
from seria_gpu.inference import noise, weekdays
from seria_gpu.inference.measuring import smoothed
from seria_gpu.models.agents.expected import SERIES, Expected
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.scenario.distributions import parse_distribution

DAYS, COUNTS = np.array([0.0, 7, 21, 22]), np.array([12.0, 30, 55, 41])
MEANS = np.array([[10.0, 40, 45, 45]])


def test_counts_are_negative_binomial_or_poisson():
    found = noise.log_chances(COUNTS, np.repeat(MEANS, 2, axis=0), np.array([0.5, 0]))
    assert found[0] == pytest.approx(stats.nbinom.logpmf(COUNTS, 4, 4 / (4 + MEANS[0])))
    assert found[1] == pytest.approx(stats.poisson.logpmf(COUNTS, MEANS[0]), abs=1e-3)


@pytest.mark.parametrize(("overdispersion", "size"), [(0, 0.1), (0.2, 0.3)])
def test_the_drift_is_integrated_out_as_by_brute_force(overdispersion, size):
    covariance = size**2 * 4 * np.exp(-abs(DAYS[:, None] - DAYS) / 56)
    paths = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, 400_000)
    scatter = np.full(len(paths), overdispersion)
    chances = np.exp(noise.log_chances(COUNTS, MEANS * np.exp(paths), scatter).sum(axis=1))
    drift, draws = noise.Drift(DAYS), 20_000
    given = COUNTS, np.repeat(MEANS, draws, axis=0), scatter[:draws], np.full(draws, size)
    assert drift.log_likelihood(*given) == pytest.approx(np.log(chances.mean()), abs=0.03)
    drawn, mean = drift.paths(np.random.default_rng(1), *given)[1], chances @ paths / chances.sum()
    assert drawn.mean(axis=0) == pytest.approx(mean, abs=0.02)
    assert drawn.var(axis=0) == pytest.approx(
        chances @ (paths - mean) ** 2 / chances.sum(), rel=0.1
    )


def test_a_weekday_pattern_is_found_only_where_there_is_one():
    days, factors = np.arange(70), np.array([1.3, 1.1, 1.1, 1.1, 1.1, 0.8, 0.5])
    means, rng = 2000 * np.exp(-(((days - 35) / 25) ** 2)), np.random.default_rng(0)
    found, is_real = weekdays.pattern(days, days % 7, rng.poisson(means * factors[days % 7]))
    assert is_real and found == pytest.approx(factors, abs=0.04)
    plain = (rng.negative_binomial(10, 10 / (10 + means)) for _ in range(200))
    assert sum(weekdays.pattern(days, days % 7, counts)[1] for counts in plain) <= 3


def test_smoothing_keeps_exponential_growth():
    growing = np.exp(0.2 * np.arange(30))
    assert smoothed(growing)[5:-4] == pytest.approx(growing[5:-4], rel=0.005)


@pytest.mark.parametrize("death_delay", [None, {"mean": 12, "sd": 6}])
def test_expected_patients_and_deaths_are_the_means_of_those_drawn(death_delay):
    hospital = {
        "admission": {"0-49": 0.1, "50+": 0.3}, "critical": 0.4, "deaths_outside": 0.2,
        "delay": {"mean": 5, "sd": 3}, "stay": {"mean": 8, "sd": 6}, "critical_delay": 2,
        "critical_stay": {"mean": 10, "sd": 4},
    }  # fmt: skip
    disease = {"r0": 2.5, "symptoms": 0.8, "fatality": 0.08, "death_delay": death_delay}
    variants = {"worse": {"severity": 1.5, "transmission": 1.2, "initial_cases": 300}}
    keys = {"population.size": 300_000, "days": 90, "hospital": hospital, "variants": variants}
    keys["schedule.detection_asymptomatic"] = [[30, 0.5]]
    scenario = load_scenario(None, keys | {f"disease.{k}": v for k, v in disease.items()})
    result = run(scenario)
    expected = Expected(read_inputs(scenario), dict(result["infections"]))
    for name in SERIES:
        mean, drawn = expected.series(name), result.series[name]
        assert (abs(drawn - mean) <= 4.5 * np.sqrt(mean + 1)).all(), name
        centres = [np.average(np.arange(90), weights=each) for each in (mean, drawn)]
        assert centres[0] == pytest.approx(centres[1], abs=0.25), name


@pytest.mark.parametrize(
    ("table", "reference"),
    [
        ({"distribution": "loguniform", "low": 2, "high": 50}, stats.loguniform(2, 50)),
        ({"distribution": "lognormal", "median": 3, "sigma": 0.4}, stats.lognorm(0.4, scale=3)),
        ({"distribution": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
        ({"distribution": "beta", "mean": 0.2, "sd": 0.1}, stats.beta(3, 12)),
        ({"distribution": "normal", "mean": 1, "sd": 2, "low": 0}, stats.truncnorm(-0.5, 9, 1, 2)),
    ],
)
def test_distributions_have_scipys_quantiles(table, reference):
    shares = [0.01, 0.3, 0.5, 0.99]
    found = [parse_distribution("key", table).quantile(share) for share in shares]
    assert found == pytest.approx(reference.ppf(shares), rel=1e-6)
