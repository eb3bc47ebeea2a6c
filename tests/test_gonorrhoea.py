import numpy as np
import pytest
from helpers import simulate

from seria_gpu.backends import CpuBackend
from seria_gpu.experiments.statistics import correlation
from seria_gpu.reproduce import gonorrhoea
from seria_gpu.reproduce import gonorrhoea_contexts as fitting

pytestmark = pytest.mark.xdist_group("gonorrhoea")


@pytest.mark.parametrize(("efficacy", "years", "coverage", "percent"), [
    (0.3, 2, 0.2, 6.0380), (0.3, 2, 0.5, 15.2754), (0.7, 8, 0.5, 98.8351),
])  # fmt: skip
def test_the_reference_context(efficacy, years, coverage, percent):
    vaccine = {
        "parameters.efficacy": efficacy,
        "parameters.protection_years": years,
        "parameters.coverage": coverage,
    }
    result = simulate("gonorrhoea", vaccine)
    assert len(result.summary["final"]) == 24
    assert [round(100 * result.series[f"prevalence_{sex}"][0], 6) for sex in ("women", "men")] == [
        2.864094,
        1.838853,
    ]
    assert round(100 * result.summary["reduction"], 4) == percent


@pytest.fixture(scope="module")
def studies():
    contexts = {women: fitting.fit_contexts(women, 1200) for women in (0.01125, 0.0225, 0.045)}
    return {
        women: (each, gonorrhoea.reductions(each, CpuBackend(1)))
        for women, each in contexts.items()
    }


@pytest.mark.validation
def test_fitted_contexts_are_equilibria_of_the_engine_at_the_target(studies):
    for women, (contexts, _) in studies.items():
        for at in range(3):
            values = {f"parameters.{name}": each[at] for name, each in contexts.parameters.items()}
            series = simulate("gonorrhoea", values | {"burn_in.duration": 1000}).series
            settled = [series[f"prevalence_{sex}"][0] for sex in ("women", "men")]
            assert settled == pytest.approx(contexts.infected[..., at].sum(axis=(1, 2)), rel=1e-6)
            assert settled == pytest.approx([women, women / 1.5], rel=0.015)


@pytest.mark.validation
def test_accepted_contexts_lie_in_one_corner_of_the_bounds(studies):
    medians = {name: np.median(values) for name, values in studies[0.0225][0].parameters.items()}
    expected = {"eps_beta": 0.73, "phi_M": 0.33, "eps_phi": 0.44, "eps_gamma_i": 0.66}
    assert {name: medians[name] for name in expected} == pytest.approx(expected, abs=0.02)


def ratios(studies, women):
    falls = studies[women][1]
    return np.median(falls / falls[:, :1, :1], axis=-1)


@pytest.mark.validation
def test_figure_2_is_reproduced_until_the_strongest_vaccines_saturate(studies):
    per_sex, doubled = ratios(studies, 0.0225), ratios(studies, 0.045)
    assert per_sex[0] == pytest.approx(gonorrhoea.PUBLISHED_RATIOS[0], rel=0.013)
    assert np.median(studies[0.0225][1][1, 2, 2]) > 0.95
    assert per_sex[1, 2, 2] < 0.8 * gonorrhoea.PUBLISHED_RATIOS[1, 2, 2] < doubled[1, 2, 2]


@pytest.mark.validation
def test_the_saturated_ratios_are_the_references(studies):
    strongest = ratios(studies, 0.0225)[1].ravel()[[5, 7, 8]]
    assert strongest == pytest.approx([5.55, 6.00, 6.7], rel=0.03)


@pytest.mark.validation
def test_the_doubled_reading_is_within_five_percent_of_figure_2(studies):
    assert ratios(studies, 0.045) == pytest.approx(gonorrhoea.PUBLISHED_RATIOS, rel=0.05)


@pytest.mark.parametrize(("women", "expected"), [(0.01125, -0.85), (0.0225, -0.88)])
@pytest.mark.validation
def test_assortative_mixing_drives_the_impact(studies, women, expected):
    contexts, falls = studies[women]
    assert correlation(contexts.parameters["psi"], falls[0, 0, 0]) == pytest.approx(
        expected, abs=0.04
    )


def test_the_published_posterior_is_far_from_its_target():
    series = simulate(
        "gonorrhoea", {f"parameters.{k}": v for k, v in gonorrhoea.POSTERIOR_MIDPOINT.items()}
    ).series
    assert [round(series[f"prevalence_{sex}"][0], 2) for sex in ("women", "men")] == [0.26, 0.07]
