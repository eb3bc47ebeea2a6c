"""Recomputed contacts against a brute-force log, and against P_soc."""

from itertools import product

import numpy as np
import pytest
from contact_log import in_hospital, note_index_cases, step_and_log, users
from helpers import EVERYTHING, PLACES, engine_after, held, simulate
from sampling_error import assert_mean
from scipy import stats

from seria_gpu.backends.layout import C
from seria_gpu.models.agents.outcome import result_of

HEALTHY = {"disease.initial_share": 0}
BUSY = {
    "population.size": 5001,
    "disease.initial_share": 0.05,
    "disease.fatality": 0.15,
    "days": 40,
}
REGIONS = {
    k: v for k, v in EVERYTHING.items() if k.startswith(("regions", "sched", "start", "cont"))
}
PATIENTS = {
    "disease.symptoms": 0.6,
    "hospital.admission": 0.4,
    "hospital.delay": 1,
    "hospital.beds": 90,
}
SETTINGS = {"one region": BUSY, "regions": BUSY | REGIONS | PATIENTS | {"population.size": None}}
IN_PLACES = SETTINGS["regions"] | PLACES | {"places.classes.recall": 1, "contacts.per_day": 1}
IN_PLACES |= {"disease.transmission_scale": 2}
SETTINGS["places"] = IN_PLACES
# The backlog's test has interviews in places.
ONLY_WHEN_VALIDATING = [
    *product(["places"], ["manual"], [False, True]),
    ("places", "digital", False),
]


def test_contacts_are_mutual_three_a_day_and_follow_p_soc():
    engine = engine_after(0, None, HEALTHY | {"population.size": 40_000})
    days = [step_and_log(engine) for _ in range(4)]
    for day in days:
        assert sorted(zip(day.agent, day.other, strict=True)) == sorted(
            zip(day.other, day.agent, strict=True)
        )
    agent, other = (np.concatenate([day[side] for day in days]) for side in (0, 1))
    assert len(agent) / 40_000 / 4 == pytest.approx(3, abs=0.02)

    age, people = held(engine, "age"), engine.population.age_counts[0]
    edges = np.arange(0, 80, 10)
    pairs = engine.inputs.mixings[0].p_soc * np.outer(people, people)
    expected = np.add.reduceat(np.add.reduceat(pairs, edges, 0), edges, 1)
    seen = np.histogram2d(age[agent], age[other], [*edges, 200])[0]
    # Each meeting once: a band's meetings with itself were logged from both sides.
    seen, expected = ((each / (1 + np.eye(8)))[np.triu_indices(8)] for each in (seen, expected))
    assert stats.chisquare(seen, expected * seen.sum() / expected.sum()).pvalue > 0.001


def test_daily_totals_vary_no_more_than_independent_contacts_would():
    """Storing agents in order of a trait, or a weak hash, would give whole days a shared shock."""
    values = HEALTHY | {"population.size": 10_000, "output.contact_sample": 10_000, "days": 150}
    social = simulate("no-app", values)["contacts"]["social"]
    meetings = social.sum(axis=1) / 2
    assert 0.6 < meetings.var() / meetings.mean() < 1.2
    assert social.var(axis=0).mean() == pytest.approx(3 * (1 - 0.135), rel=0.02)  # binomial
    warned = simulate("cp", values | {"output.contact_sample": 0}).series["warned"][30:]
    assert warned.std() < np.sqrt(warned.mean())


@pytest.mark.parametrize(("setting", "method", "recursive"), [
    pytest.param(*each, marks=[pytest.mark.validation] * (each in ONLY_WHEN_VALIDATING))
    for each in product(SETTINGS, ["manual", "digital"], [False, True])
])  # fmt: skip
def test_tracing_finds_exactly_the_logged_contacts(setting, method, recursive):
    engine = engine_after(
        0,
        "cp",
        SETTINGS[setting]
        | {
            f"tracing.{method}": True,
            "tracing.manual_success": 1,
            "tracing.recursive": recursive,
            "population.household_sizes": [1],
            "tracing.window": 5,
        },
    )
    index_cases = note_index_cases(engine)
    log, total = [], 0
    for day in range(30):
        log.append(step_and_log(engine))
        alive = held(engine, "age") < C.DEAD_BIT

        def found_from(cases, alive=alive):
            met = [
                d.other[np.isin(d.agent, cases) & (d.logged | (method == "manual"))]
                for d in log[-5:]
            ]
            return {agent for agent in np.concatenate(met).tolist() if alive[agent]}

        found = found_from(index_cases[-1])
        found |= found_from(list(found)) if recursive else set()
        assert set(np.flatnonzero(held(engine, "release_day") == day + 15).tolist()) == found
        total += len(found)
    assert total > 200 and not alive.all()


def test_an_interview_that_waited_finds_the_contacts_logged_before_the_diagnosis():
    tracing = {"manual": True, "manual_success": 1, "manual_capacity": 3, "window": 5}
    engine = engine_after(
        0, "cp", IN_PLACES | {"tracing": tracing, "population.household_sizes": [1]}
    )
    index_cases, log, queue, longest = note_index_cases(engine), [], [], 0
    for day in range(16):
        log.append(step_and_log(engine))
        for case in sorted(index_cases[-1].tolist(), key=lambda c: c * 0x9E3779B1 % 2**32):
            queue.append(np.concatenate([d.other[d.agent == case] for d in log[-5:]]))
        served, queue, alive = queue[:3], queue[3:], held(engine, "age") < C.DEAD_BIT
        found = {agent for met in served for agent in met.tolist() if alive[agent]}
        assert set(np.flatnonzero(held(engine, "release_day") == day + 15).tolist()) == found
        longest = max(longest, len(queue))
    assert result_of(engine).summary["peak_backlog"] == longest > 20


def test_a_person_met_in_a_place_is_recalled_with_its_chance_however_often_they_met():
    values = {
        "population": {"size": 6000, "household_sizes": [1]},
        "contacts.per_day": 0,
        "places.teams": {"size": 4, "per_day": 3, "recall": 0.6},
        "disease": {"initial_share": 0.1, "latency": 1, "symptoms": 1, "transmission_scale": 0},
        "tracing.manual": True,
    }
    engine = engine_after(0, None, values)
    index_cases, log = note_index_cases(engine), [step_and_log(engine) for _ in range(7)]
    pairs = np.hstack([[d.agent, d.other] for d in log])
    others = np.unique(pairs[:, np.isin(pairs[0], index_cases[6])], axis=1)[1]
    cases_met, found = np.bincount(others, minlength=6000), held(engine, "release_day") > 0
    assert not found[cases_met == 0].any()
    assert_mean(found[cases_met == 1], 0.6)
    assert_mean(found[cases_met == 2], 1 - 0.4**2)


def test_interviews_and_apps_find_their_stated_shares():
    everybody_ill = {
        "population.size": 30_000,
        "disease.initial_share": 0.02,
        "disease.latency": 6,
        "disease.symptoms": 1,
        "disease.transmission_scale": 0,
        "app.adoption": 1,
    }

    def found(values):
        return simulate(None, everybody_ill | {"days": 14} | values).series["quarantined"].max()

    at_home, outside = (
        {"contacts.per_day": 0},
        {"population.household_sizes": [1], "tracing.window": 1},
    )
    for place in (at_home, outside):
        everyone = found(place | {"tracing.manual": True, "tracing.manual_success": 1})
        assert found(place | {"tracing.manual": True}) / everyone == pytest.approx(0.41, abs=0.035)
        assert found(place | {"tracing.digital": True}) / everyone == pytest.approx(
            0.855, abs=0.025
        )
    assert found(at_home | {"tracing.digital": True, "tracing.whole_household": True}) == found(
        at_home | {"tracing.manual": True, "tracing.manual_success": 1}
    )


@pytest.mark.parametrize(
    "values", [*SETTINGS.values(), BUSY | {"contacts.per_day": 14}], ids=[*SETTINGS, "busy"]
)
def test_warnings_follow_the_papers_rule_on_the_logged_counts(values):
    engine = engine_after(0, "rcp", values | {"prevention.indirect_limit": 5})
    cohabitants, direct, indirect = held(engine, "cohabitants").astype(int), [], []
    for day in range(26):
        counts = users(engine, day) & (held(engine, "age") < C.DEAD_BIT)
        log = step_and_log(engine)
        counts &= ~in_hospital(engine, day)
        limit = (
            0.85
            * np.repeat(engine.inputs.schedules["adoption"].daily[day], engine.world.sizes)
            * 3.1
        )
        expected = np.zeros(engine.world.size, bool)
        if day:
            expected = np.mean(direct[-7:], axis=0) + 0.03 * cohabitants * limit > limit
            expected = (expected | (np.mean(indirect[-7:], axis=0) > 5)) & counts
        bits = held(engine, "warned_bits").reshape(-1, engine.world.size)[day % 16 // 8]
        assert np.array_equal(bits >> day % 8 & 1, expected)
        agent, other = log.agent[log.logged], log.other[log.logged]
        direct.append(np.bincount(agent, minlength=engine.world.size))
        indirect.append(
            np.bincount(agent, (direct[-1] - 1 + cohabitants)[other], engine.world.size)
        )
        assert np.array_equal(held(engine, "logged").reshape(7, -1)[day % 7], direct[-1])
        assert np.array_equal(held(engine, "indirect").reshape(7, -1)[day % 7], indirect[-1])
    assert result_of(engine).series["warned"][-1] == expected.sum() > 100


@pytest.mark.parametrize("values", [BUSY, IN_PLACES], ids=["social", "places"])
def test_the_sample_and_the_infections_agree_with_the_log(values):
    engine = engine_after(0, "ct-cp", values | {"output.contact_sample": 500})
    logs = [step_and_log(engine) for _ in range(40)]
    result, cohabitants = result_of(engine), held(engine, "cohabitants").astype(int)
    sample, table = result["contacts"], result["infections"]
    for day, log in enumerate(logs):
        social = np.bincount(log.agent, minlength=engine.world.size)
        indirect = np.bincount(log.agent, (social - 1 + cohabitants)[log.other], engine.world.size)
        assert np.array_equal(sample["social"][day], social[sample["agent"]])
        assert np.array_equal(sample["indirect"][day], indirect[sample["agent"]])
    meetings = {
        meeting
        for day, log in enumerate(logs)
        for meeting in zip(
            log.agent.tolist(),
            log.other.tolist(),
            (log.hour.astype(int) + 24 * day).tolist(),
            log.setting.tolist(),
            strict=True,
        )
    }
    met = ~np.isin(table["setting"], [C.INITIAL, C.HOME, C.IMPORTED])
    columns = ("infector", "agent", "hour", "setting")
    infections = set(zip(*(table[name][met].tolist() for name in columns), strict=True))
    assert len(infections) > 200 and infections <= meetings
    avoided = sum(log.avoided for log in logs)
    to_warnings = engine.prevention.counts()["contacts_forgone"].values  # a schedule adds its own
    assert to_warnings.sum() == pytest.approx(avoided, rel=0.05)


def test_the_automatic_limit_is_just_below_the_mean_of_the_busiest_ages():
    values = HEALTHY | {"population.size": 30_000, "days": 28}
    limit = (
        engine_after(0, "rcp", values).prevention.buffers.read("plans")["indirect_limit"][-1] / 7
    )
    assert limit == pytest.approx(6.0, abs=0.2)  # by a sequential implementation
    warned = [simulate(name, values).summary["warned_share"] for name in ("cp", "rcp")]
    assert warned[1] > warned[0] + 0.02


def test_the_automatic_limit_may_be_a_percentile_among_users():
    values = HEALTHY | {"prevention.auto_quantile": 0.95, "population.size": 30_000, "days": 28}
    limit = engine_after(0, "rcp", values).prevention.buffers.read("plans")["indirect_limit"][-1]
    plain = engine_after(28, "rcp", values | {"prevention.indirect_limit": 1e6})
    sums = held(plain, "indirect").reshape(7, -1).sum(axis=0)[held(plain, "reach") > 0]
    assert (sums > limit).mean() == pytest.approx(0.05, abs=0.01)
