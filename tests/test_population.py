"""What is drawn, against the densities that the paper prints."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import digest, engine_after, held, households_of, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from seria_gpu import load_scenario
from seria_gpu.backends import CpuBackend
from seria_gpu.models.agents import model
from seria_gpu.models.agents.features import Population
from seria_gpu.models.agents.features.households import count_households, seat_quotas
from seria_gpu.models.agents.inputs import densities
from seria_gpu.models.agents.inputs.population import household_ages
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.scenario.presets import FOLDER

SIZE = 200_000


@pytest.fixture(scope="module")
def engine():
    """Everybody is infected on day 0, so everybody's draws can be read."""
    return engine_after(1, "cp", {"population.size": SIZE, "disease.initial_share": 1})


def fits(values, density, edges):
    expected = np.array([integrate.quad(density, a, b)[0] for a, b in pairwise(edges)])
    seen = np.histogram(values, edges)[0]
    assert seen.sum() == len(values)
    return stats.chisquare(seen, expected * len(values) / expected.sum()).pvalue > 0.001


def test_ages_follow_the_census(engine):
    census = np.loadtxt(FOLDER / "argentina_census.csv", delimiter=",", skiprows=2, usecols=1)
    assert census.sum() == 40_117_096
    seen = np.bincount(np.minimum(held(engine, "age"), 100))
    assert stats.chisquare(seen, census * SIZE / census.sum()).pvalue > 0.001


def test_latency_follows_its_density(engine):
    days = (result_of(engine)["infections"]["latency_hours"] - 0.5) / 24
    assert fits(
        days, lambda t: np.exp(-(np.log(t / 4) ** 2) / (2 * 0.42**2)), np.arange(2, 20.1, 0.5)
    )


def test_strength_follows_equation_6(engine):
    m = held(engine, "cases", SIZE)["strength"] / 2**15
    edges = 0.08 + 0.92 * (np.array([0, 70, 90, 110, 130, 150, 175, 200, 240, 300, 512]) / 512) ** 3
    assert fits(m, lambda m: np.exp(-(np.log(60 * (m - 0.08)) ** 2)), edges)
    assert m.mean() == pytest.approx(0.115, abs=0.001)


def test_adherence_follows_equation_10(engine):
    kept = 1 - held(engine, "adherence") / 256
    edges = np.r_[0, (np.arange(16, 256, 16) + 0.5) / 256, 1]
    assert fits(kept, lambda d: np.exp(-12 * (d - 0.6) ** 2), edges)


def test_infectiousness_is_equation_5_over_its_maximum():
    days = (np.arange(336) + 0.5) / 24
    printed = 2.821 / days * np.exp(-((np.log(days) - 0.97) ** 2) / 1.125)
    assert densities.infectiousness(load_scenario(), 336) == pytest.approx(
        printed / 1.4167, rel=1e-4
    )


def test_symptoms_and_deaths_follow_their_tables(engine):
    table = result_of(engine)["infections"]
    age, symptomatic, fatal = table["age"], table["symptomatic"], table["fatal"]
    for chosen, drawn, chance in (
        (age < 20, symptomatic, 0.181),
        (age >= 80, symptomatic, 0.646),
        (age // 10 == 7, fatal, 0.02384),
        (age // 10 == 8, fatal, 0.08466),
    ):
        assert stats.binomtest(int(drawn[chosen].sum()), int(chosen.sum()), chance).pvalue > 0.001
    assert symptomatic.mean() == pytest.approx(0.252, abs=0.003)
    assert symptomatic[fatal == 1].all()


def test_households_match_the_census_and_the_survey():
    engine = engine_after(0, None, {"population.size": SIZE})
    household, age = households_of(engine), held(engine, "age")
    sizes = np.bincount(household)
    shares = np.bincount(sizes)[1:] / len(sizes)
    assert shares == pytest.approx([0.18, 0.23, 0.20, 0.18, 0.10, 0.06, 0.02, 0.03], abs=1e-4)
    assert np.bincount(household, age > 20).min() >= 1
    own = sizes[household]
    survey = household_ages(engine.inputs.scenario, 8)
    for column, members in ((0, age <= 20), (2, age > 65)):
        drawn = np.bincount(own, members)[1:] / np.bincount(own)[1:]
        assert drawn == pytest.approx(survey[:, column], abs=0.08)
    # Neither relatives nor households of one size are neighbours in memory.
    assert abs(np.corrcoef(np.arange(SIZE), held(engine, "next"))[0, 1] - (own == 1).mean()) < 0.01
    assert abs(np.corrcoef(own[1:], own[:-1])[0, 1]) < 0.01


@given(
    st.integers(1, 400),
    st.lists(st.integers(0, 5), min_size=1, max_size=12).filter(any),
    st.integers(0, 99),
)
def test_households_are_rings_that_hold_everybody_once(size, shares, seed):
    values = {"population.size": size, "population.household_sizes": shares, "seed": seed}
    engine = engine_after(0, None, values)
    household, ring = households_of(engine), held(engine, "next")
    assert sorted(ring) == list(range(size))
    assert np.array_equal(household[ring], household)
    assert np.array_equal(np.bincount(household)[household], held(engine, "cohabitants") + 1)
    member, visited = 0, set()
    while member not in visited:
        visited.add(member)
        member = ring[member]
    assert len(visited) == held(engine, "cohabitants")[0] + 1


@given(st.lists(st.integers(0, 10**9 // 2) | st.integers(0, 9), min_size=3, max_size=3).filter(any))
def test_seats_fit_any_ages_and_children_head_households_only_if_they_must(class_totals):
    shares = np.array([0.18, 0.23, 0.2, 0.18, 0.1, 0.06, 0.02, 0.03])
    counts = count_households(sum(class_totals), shares, np.linspace(0.9, 0.1, 36))
    quotas = seat_quotas(counts, household_ages(load_scenario(), 8), np.array(class_totals))
    assert quotas.min() >= 0 and quotas.sum(axis=(0, 1)).tolist() == class_totals
    assert quotas.sum(axis=2).tolist() == [[n, n * size] for size, n in enumerate(counts.tolist())]
    unavoidable = max(counts.sum() - sum(class_totals[1:]), 0)
    assert quotas[:, 0, 0].sum() <= unavoidable + 1e-3 * counts.sum()


@pytest.mark.parametrize("immunity", [{}, {"disease.immunity_days": 5}])
def test_every_infection_records_the_agents_household(immunity):
    values = {"population.size": 3000, "days": 90, "disease.transmission_scale": 2} | immunity
    table = simulate(None, values)["infections"]
    agents = table["agent"][...]
    assert (len(set(agents)) < len(agents)) == bool(immunity) and len(agents) > 1000
    assert np.array_equal(table["household"], households_of(engine_after(0, None, values))[agents])


def test_population_seed_keeps_the_people_and_frees_the_epidemic():
    def drawn(**values):
        engine = engine_after(20, None, {"population.size": 3000, "days": 20} | values)
        ages = engine.population.ages()[0]
        return (ages.tobytes(), held(engine, "next").tobytes()), engine.ledger.digest()

    own, other = drawn(seed=4), drawn(seed=5)
    assert drawn(seed=4, population={"size": 3000, "seed": 4}) == own
    people, epidemic = drawn(seed=5, population={"size": 3000, "seed": 4})
    assert people == own[0] != other[0] and epidemic not in (own[1], other[1])


def test_a_worker_builds_a_shared_population_once_and_again_when_it_differs(monkeypatch):
    base = {"population.size": 2000, "population.seed": 81, "days": 40, "disease.fatality": 0.5}
    changes = [
        {"population.seed": 82},
        {"population.size": 2001},
        {"population.ages": "india-2020"},
        {"population.household_sizes": [1, 2]},
        {"population.oldest_child": 12},
        {"population.oldest_adult": 50},
    ]
    runs = [base | {"seed": seed} for seed in (1, 2, 3)]
    runs += [each for change in changes for each in (base | change, base)]
    expected = [digest(None, values) for values in runs]
    builds, build = [], Population._build
    monkeypatch.setattr(Population, "_build", lambda *both: builds.append(build(*both)))
    results = model.simulate([load_scenario(None, values) for values in runs], CpuBackend(1))
    assert [each.summary["digest"] for each in results] == expected
    assert len(builds) == 1 + 2 * len(changes)
