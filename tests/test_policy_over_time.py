"""Each change over time against the compartment engine or a closed form."""

import numpy as np
import pytest
from contact_log import step_and_log
from helpers import SMALL, digest, engine_after, held, simulate

from seria_gpu import InputError, load_scenario
from seria_gpu.models.agents.inputs.mixing import mean_p_soc
from seria_gpu.models.agents.outcome import result_of

SIZE = 300_000
SEIR = load_scenario("seir").written["reactions"]
SURVEYED = {"population.size": 20_000, "output.contact_sample": 20_000, "disease.initial_share": 0}


def gap(agent_values, equation_values, days=150):
    """The widest gap between the two models' shares of infectious and of recovered people."""
    agents = simulate("s1-agents", {"population.size": SIZE, "days": days} | agent_values).series
    equations = simulate({**load_scenario("seir").written, **equation_values, "days": days}).series
    baseline = simulate("seir", {"days": days}).series
    assert not equation_values or np.abs(equations["I"] - baseline["I"]).max() > 3000
    return max(
        np.abs(agents[own] / SIZE - equations[name][1:] / 1e5).max() for own, name in ("AI", "RR")
    )


def seir_with(reactions, compartments=(), parameters=(), **more):
    written = load_scenario("seir").written
    return {
        "reactions": reactions,
        "compartments": written["compartments"] | dict(compartments),
        "parameters": written["parameters"] | dict(parameters),
        **more,
    }


def test_the_stripped_down_model_follows_seir():
    assert gap({}, {}) < 0.015


def test_a_lockdown_with_a_lag_follows_the_equations():
    steps = [[25, 0.3], [80, 1.2]]
    reactions = ["S + I -> E + I @ x * beta / N", *SEIR[1:], "-> x @ u / 10.5", "x -> @ 1 / 10.5"]
    equations = seir_with(reactions, {"x": 1}, {"u": 1}, schedule={"u": steps}, counters=["x"])
    assert gap({"schedule.contact_rate": steps, "schedule.lag": 10.5}, equations) < 0.015


def test_waning_immunity_follows_seirs():
    equations = seir_with([*SEIR, "R -> S @ 1 / 40"])
    assert gap({"disease.immunity_days": 40}, equations, days=250) < 0.015


def test_a_leaky_waning_vaccine_follows_the_equations():
    reactions = [*SEIR, "V + I -> E + I @ 0.2 * beta / N", "V -> S @ 1 / 60"]
    equations = seir_with(reactions, {"V": 0}, transfers=["S -> V @ 0.6"])
    vaccine = {
        "vaccination.coverage": 0.6,
        "vaccination.efficacy": 0.8,
        "vaccination.waning_days": 60,
    }
    assert gap(vaccine, equations) < 0.015


def test_imports_follow_the_equations():
    equations = seir_with([*SEIR, "S -> E @ 1e-4"], parameters={"E0": 0})
    assert (
        gap({"disease.initial_share": 0, "disease.imports_per_day": SIZE * 1e-4}, equations) < 0.03
    )
    few = {"disease.initial_share": 0, "disease.transmission_scale": 0, "days": 400}
    imported = simulate(None, few | {"schedule.imports_per_day": [[100, 0.5], [300, 3]]}).series[
        "imported"
    ]
    assert imported[:100].sum() == 0 and imported[100:300].sum() == pytest.approx(100, abs=22)
    assert imported[300:].sum() == pytest.approx(300, abs=3)


def test_regions_follow_coupled_equations():
    regions = {"a": {"size": 200_000}, "b": {"size": 200_000, "initial_cases": 0}}
    # The second region's epidemic starts from a few cases, so its timing needs a mean of runs.
    values = {"regions": regions, "contacts.between_regions": 0.02}
    agents = simulate("s1-agents", values, replicates=12)["regions"]
    equations = simulate(
        {
            "model": "compartments",
            "days": 160,
            "strata": {"region": ["a", "b"]},
            "compartments": {
                "S": {"a": 0.99, "b": 1},
                "E": {"a": 0.01, "b": 0},
                "I[region]": 0,
                "R[region]": 0,
            },
            "parameters": {"c[region, region2]": 0.02, "c[region, region]": 0.98},
            "reactions": [
                "S[region] -> E[region] @ 0.34 * c[region, region2] * I[region2]",
                "E[region] -> I[region] @ 0.2",
                "I[region] -> R[region] @ 0.125",
            ],
        }
    ).series
    for at, name in enumerate("ab"):
        assert (
            np.abs(agents["R"][..., at].mean(axis=0) / 200_000 - equations[f"R[{name}]"][1:]).max()
            < 0.02
        )
    assert (sum(agents[state] for state in "SEIARD") == 200_000).all()


def test_regions_keep_their_ages_their_households_and_the_share_between_them():
    regions = {
        "old": {"size": 24_000, "ages": "italy-2020"},
        "young": {"size": 8000, "ages": "india-2020"},
    }
    engine = engine_after(0, None, {"regions": regions, "contacts.between_regions": 0.1})
    is_young = np.arange(32_000) >= 24_000
    for _ in range(8):  # every day, not only on average
        log = step_and_log(engine)
        assert (is_young[log.agent] != is_young[log.other]).mean() == pytest.approx(0.1, abs=0.006)
    assert np.bincount(is_young[log.agent]) / [24_000, 8000] == pytest.approx(3, abs=0.1)
    assert np.array_equal(is_young[held(engine, "next")], is_young)
    age = held(engine, "age")
    assert age[~is_young].mean() - age[is_young].mean() > 12
    summary = simulate(None, {"regions": regions, "days": 80}).summary
    assert sum(each["infections"] for each in summary["regions"].values()) == summary["infections"]


def test_contacts_follow_weekends_seasons_and_schedules_by_date():
    contacts = simulate(
        None,
        SURVEYED
        | {
            "start_date": "2021-03-01",
            "days": 21,
            "contacts.weekend": 0.28,
            "contacts.seasonality": 0.48,
            "schedule.contact_rate": {"2021-03-15": 0.5},
        },
    )["contacts"]["social"].mean(axis=1)
    day = np.arange(21)  # 1 March 2021 is a Monday, and day 60 of its year
    expected = (
        3 * np.where(day % 7 < 5, 1, 0.28) * (1 + 0.48 * np.cos(2 * np.pi * (60 + day) / 365))
    )
    assert contacts == pytest.approx(expected * np.where(day < 14, 1, 0.5), abs=0.06)


def test_opening_schools_adds_the_surveys_school_contacts_to_the_young():
    values = SURVEYED | {"days": 20, "schedule.mixing": [[10, "schools-open"]]}
    engine = engine_after(20, None, values)
    sample = result_of(engine)["contacts"]
    for ages, low, high in (((5, 15), 1.4, 2.2), ((70, 105), 0.95, 1.07)):
        social = sample["social"][:, (sample["age"] >= ages[0]) & (sample["age"] <= ages[1])]
        assert low < social[10:].mean() / social[:10].mean() < high
    shares = engine.population.age_counts[0] / 20_000
    closed, opened = (m.level * mean_p_soc(m.p_soc, shares, shares) for m in engine.inputs.mixings)
    assert sample["social"][10:].mean() == pytest.approx(3 * opened / closed, rel=0.01)


def test_policies_act_only_from_start_to_end():
    values = SMALL | {
        "days": 70,
        "tracing.start": 12,
        "tracing.end": 30,
        "prevention.start": 5,
        "prevention.end": 20,
    }
    series = simulate("ct-cp", values | {"population.size": 30_000}).series
    assert np.flatnonzero(series["warned"]).tolist() == list(range(6, 21))
    assert np.flatnonzero(series["quarantined"]).tolist() == list(range(13, 45))


def test_detection_and_adoption_follow_their_schedules():
    values = {
        "disease.initial_share": 0,
        "disease.imports_per_day": 200,
        "disease.transmission_scale": 0,
        "disease.symptoms": 1,
        "days": 80,
        "population.size": 1_000_000,
    }
    diagnoses = simulate(None, values | {"schedule.detection_symptomatic": [[50, 0.25]]}).series[
        "diagnoses"
    ]
    assert [diagnoses[30:50].mean(), diagnoses[50:].mean()] == pytest.approx([200, 50], rel=0.06)
    everybody_warned = {
        "prevention.contact_limit": 0,
        "contacts.per_day": 8,
        "disease.initial_share": 0,
        "days": 40,
    }
    warned = simulate("cp", everybody_warned | {"schedule.adoption": [[20, 0.9]]}).series["warned"]
    assert [warned[19], warned[39]] == pytest.approx([60_000, 90_000], rel=0.015)


def test_doses_go_by_priority_at_the_stated_pace():
    values = {"population.size": 10_000, "vaccination.doses_per_day": 62.5, "vaccination.start": 4}
    oldest_first = engine_after(20, None, values)
    assert result_of(oldest_first).series["vaccinated"].tolist() == [
        max(d - 3, 0) * 125 // 2 for d in range(20)
    ]
    age, dose_day = held(oldest_first, "age") % 128, held(oldest_first, "dose_day")
    assert (np.diff(dose_day[np.argsort(-age.astype(int), kind="stable")].astype(int)) >= 0).all()
    dose_day = held(
        engine_after(100, None, values | {"vaccination.priority": ["30-39", "80+"]}), "dose_day"
    )
    assert np.array_equal(dose_day < 100, (age // 10 == 3) | (age >= 80))
    assert dose_day[age // 10 == 3].max() <= dose_day[age >= 80].min()
    perfect = {"vaccination.coverage": 1, "vaccination.efficacy": 1}
    assert simulate(None, SMALL | perfect).summary["infections"] == 90


@pytest.mark.parametrize("capacity", [0, 3, 12])
def test_the_backlog_is_a_queue_with_the_stated_capacity(capacity):
    series = simulate(
        "mct", {"population.size": 20_000, "tracing.manual_capacity": capacity}
    ).series
    waiting = 0
    for diagnoses, backlog in zip(series["diagnoses"], series["backlog"], strict=True):
        waiting = max(waiting + diagnoses - capacity, 0)
        assert backlog == waiting
    assert series["backlog"].any() and series["quarantined"].any() == bool(capacity)


def test_waiting_cases_lead_to_the_same_people_later():
    """Everybody is diagnosed on one day, which also overflows the buffer of finds."""
    values = {
        "population.size": 20_000,
        "disease.initial_share": 0.05,
        "disease.latency": 6,
        "days": 130,
        "disease.symptoms": 1,
        "disease.transmission_scale": 0,
        "disease.fatality": 0,
    }
    at_once = held(engine_after(130, "mct", values), "release_day")
    queued = held(engine_after(130, "mct", values | {"tracing.manual_capacity": 10}), "release_day")
    assert np.array_equal(at_once > 0, queued > 0) and (queued > 0).sum() > 5000
    assert len(set(at_once.tolist())) == 2 and len(set(queued.tolist())) == 101


def test_a_schedule_from_a_file_equals_one_written_out(tmp_path):
    (tmp_path / "rate.csv").write_text("Date;Contact rate\n13/03/2020;0,5\n21/03/2020;0,85\n")
    dated = SMALL | {"start_date": "2020-03-01"}
    from_file = digest(None, dated | {"schedule.contact_rate": str(tmp_path / "rate.csv")})
    assert from_file == digest(None, SMALL | {"schedule.contact_rate": [[12, 0.5], [20, 0.85]]})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"tracing.start": "2020-03-01"}, "start_date = "),
        ({"contacts.weekend": 0.5}, "start_date = "),
        ({"schedule.adoption": [[3, 60]]}, "For 60% write 0.6"),
        ({"schedule.adoption": [[3, 0.5], [3, 0.6]]}, "two values for one day"),
        ({"schedule.mixing": [[3, 0.5]]}, "presets or files"),
        ({"tracing.start": 9, "tracing.end": 3}, "before tracing.start"),
        ({"contacts.per_day": 60, "schedule.contact_rate": [[3, 2]]}, "the limit is 100"),
        (
            {"regions": {"a": {"size": 9}, "b": {"size": 9000}}, "contacts.between_regions": 0.5},
            "may be 0.0019",
        ),
    ],
)
def test_impossible_timelines_are_explained(values, message):
    with pytest.raises(InputError, match=message):
        simulate(None, values)
