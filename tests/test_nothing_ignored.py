"""Every key either changes what happens or draws a message that names it."""

import re
import warnings

import pytest
from helpers import AND_PLACES, EVERYTHING, SMALL, fingerprint, simulate

from seria_gpu import InputError, SeriaWarning, Simulation, load_scenario, run
from seria_gpu.models import concerns_of
from seria_gpu.scenario.keys import all_keys
from seria_gpu.scenario.scenario import SCHEMAS

# A value for each key that halving or flipping does not suit, and what it needs beside it.
TABLE, ONE_REGION = "TABLE", {"regions": None, "population.size": 2500}
CHANGES = {
    "start_date": "2020-03-03",
    "population.size": (2000, ONE_REGION),
    "population.ages": "india-2020",
    "population.household_sizes": [0, 1],
    "population.household_ages": "CLASSES",
    "contacts.mixing": "uniform",
    "contacts.weekend_days": ["friday"],
    "contacts.season_peak": 200,
    "disease.initial_share": 0.05,
    "disease.initial_cases": 200,
    "disease.symptoms": 0.5,
    **{f"disease.{name}.shape": "exponential" for name in ("latency", "infectious_period")},
    **{
        f"disease.{name}.table": TABLE
        for name in ("latency", "infectious_period", "infectiousness")
    },
    **{
        f"disease.infectious_period.{key}": (
            value,
            {"disease.infectious_period.shape": "lognormal"},
        )
        for key, value in (("width", 0.1), ("shortest", 9), ("longest", 9))
    },
    "disease.latency.longest": 6,
    "disease.infectiousness.shape": "flat",
    "disease.strength.shape": "fixed",
    "disease.strength.value": (0.3, {"disease.strength.shape": "fixed"}),
    "tracing.start": 15,
    "prevention.indirect_limit": 1,
    "prevention.auto_quantile": (0.3, {"prevention.indirect_limit": "auto"}),
    "vaccination.start": 9,
    "vaccination.priority": ["20-40"],
    **{
        f"{where}.{key}": value
        for where in ("schedule", "regions.NAME.schedule")
        for key, value in {
            "contact_rate": [[3, 0.2]],
            "lag": 9,
            "adoption": [[3, 1]],
            "detection_symptomatic": [[3, 0]],
            "detection_asymptomatic": [[3, 1]],
            "mixing": [[3, "uniform"]],
            "imports_per_day": [[3, 9]],
        }.items()
    },
    "schedule.doses_per_day": [[3, 90]],
    "regions.NAME.ages": "india-2020",
    "regions.NAME.initial_share": (0.2, {"regions.north.initial_cases": None}),
}
# What the rest need where their feature is off, and so they are unset or 0.
WHEN_UNSET = {
    "contacts.seasonality": 0.3,
    "disease.immunity_days": 3,
    "population.seed": 99,
    "disease.imports_per_day": 2,
    "detection.asymptomatic": 0.5,
    "app.adoption": 0.5,
    "tracing.manual_capacity": 1,
    "tracing.end": 15,
    "prevention.start": 9,
    "prevention.end": 15,
    "vaccination.coverage": 0.3,
    "vaccination.doses_per_day": 30,
    "vaccination.waning_days": 3,
    "output.contact_sample": 5,
    "regions.NAME.initial_cases": 9,
    "contacts.per_day": 2,
    "detection.symptomatic": 0.5,
    "disease.fatality": 0.05,
    "seed": 5,
}
OTHER_MODELS = {
    "compartments": {
        "time_unit": "week",
        "start_time": 3,
        "start_date": "2020-01-01",
        "reactions": ["S + I -> E + I @ beta / N", "E -> I @ 2 * alpha", "I -> R @ gamma"],
        "transfers": ["S -> R @ 0.1"],
        "infected": ["I"],
        "susceptible": ["S", "R"],
        "counters": ["R"],
        "peak_of": "E",
        "strata": {"age": ["young", "old"]},
        "compartments": {"S": "N", "E": "E0", "I": 5, "R": 0},
        "parameters": {"N": 9000, "E0": 9, "alpha": 1, "beta": 1, "gamma": 0.5},
        "schedule": {"beta": [[900, 0.1]]},
        "outputs": {"ill": "I"},
        "solver.method": "euler",
        "solver.step": 0.5,
        "output_step": 2,
        "burn_in.duration": 5,
        "burn_in.parameters": {"beta": 1},
        "seed": 5,
    },
    "school": {
        "start_date": "2020-02-01",
        "start_shift": 5,
        "school.week_start": "sunday",
        "school.closures": [["2020-01-10", "2020-01-20"]],
        "contacts.matrix": [[1] * 6] * 6,
        "contacts.season_peak": 100,
        "disease.profile": "covid-19",
        "disease.transmission": 0.001,
        "disease.symptomatic": 0.5,
        "isolation.days": 2,
        "vaccination.coverage": 0.5,
        "vaccination.efficacy": 0.1,
        "seed": 5,
    },
}
# Keys of the features that EVERYTHING lacks, by section. Each has a value unlike CROWDED's.
SECTIONS = {
    "population": {"country": "Italy", "represents": 9000},
    "disease": {
        "preset": "influenza", "r0": 1.2, "immune": 0.4, "susceptibility": 0.5, "dispersion": 9,
        "asymptomatic_infectiousness": 0.1, "death_delay": 1, "latency.mean": 2, "latency.sd": 3,
        "infectious_period.mean": 3, "infectious_period.sd": 1,
    },
    "hospital": {
        "admission": 0.1, "critical": 0.1, "delay": 4, "stay": 1, "critical_delay": 4,
        "critical_stay": 1, "deaths_outside": 0.9, "beds": 30, "critical_beds": 3,
        "risk_without_bed": 9, "risk_without_critical_bed": 9,
    },
    "variants.NAME": {
        "transmission": 0.2, "severity": 0.1, "escape": 0, "vaccine_escape": 1, "start": 3,
        "initial_cases": 30, "imports_per_day": 20,
    },
    "vaccination": {
        "uptake": 0.2, "delay": 1, "severe_efficacy": 1, "severe_waning_days": 1,
        "action": "all-or-nothing",
    },
    "vaccination.later_doses.NAME": {
        "after": 3, "start": 15, "uptake": 0.1, "efficacy": 0, "severe_efficacy": 1,
        "waning_days": 1, "severe_waning_days": 1,
    },
    "places.NAME": {
        "ages": [5, 12], "share": 0.4, "size": 5, "same_age": False, "staff": 3,
        "staff_ages": [50, 80], "unit_size": 30, "unit_starts": [9], "exclusive": False,
        "per_day": 9, "in_unit": 0.9, "transmission": 3, "recall": 0, "weekdays_only": False,
        "holidays": [[2, 9]], "attendance": 0.3, "send_home_after": 3, "send_home_within": 1,
        "send_home_days": 9,
    },
    "isolation": {"compliance": 0.3},
    "tracing": {"compliance": 0.2},
    "testing": {
        "symptomatic": 0.2, "other_illness": 0.05, "contacts": 0.1, "contact_day": 6,
        "release": False, "tests_per_day": 9, "sensitivity": 0.2, "specificity": 0.5, "delay": 4,
        "isolation": 1, "exempt_days": 0,
    },
    "screening.NAME": {
        "place": "teams", "every": 3, "staggered": False, "weekdays": ["friday"], "uptake": 0.2,
        "sensitivity": 0.1, "specificity": 0.5, "delay": 3, "start": 9, "end": 7,
    },
    "triggers.NAME": {
        "when": "in_hospital > 1", "until": "days_in_force >= 2", "average_days": 9,
        "set": {"contacts.per_day": 1}, "name": "surge",
    },
    "schedule": {"tests_per_day": [[3, 9]]},
    "output": {"age_bands": ["0-49", "50+"]},
}  # fmt: skip
BY_PLACE = {
    "attendance": 0.2, "place_transmission": 4, "send_home_after": 0, "days_a_week": 1, "holiday": 1
}  # fmt: skip
FURTHER = {f"{at}.{key}": value for at, keys in SECTIONS.items() for key, value in keys.items()} | {
    f"{at}.{key}": {"classes": [[3, value]]}
    for at in ("schedule", "regions.NAME.schedule")
    for key, value in BY_PLACE.items()
}
NAMES = {
    "variants": "alpha", "later_doses": "second", "places": "classes", "screening": "all",
    "regions": "north",
}  # fmt: skip
# Short, with enough going on for each key to show.
CROWDED = AND_PLACES | {
    "days": 18,
    "prevention.enabled": False,
    "output.contact_sample": 0,
    "disease.infectious_period": {"mean": 8, "sd": 2},
    "disease.imports_per_day": 60,
    "vaccination.doses_per_day": 900,
    "vaccination.later_doses.second.after": 2,
    "variants.alpha.start": 6,
    "places.classes.send_home_after": 2,
}
NOT_OF_ONE_RUN = (
    "model", "description", "extends", "unset", "replicates", "sweep", "calibrate", "checksums",
    "seeds",
)  # fmt: skip
DATED = SMALL | {"start_date": "2020-03-01", "population.size": 1200}
BARE = {
    "population.household_sizes": [1],
    "contacts.per_day": 0,
    "disease.symptoms": 0,
    "disease.fatality": 0,
    "disease.initial_cases": 50,
    "disease.initial_share": None,
}
OWN_WAYS = {"size": 900, "ages": "spain-2020", "initial_cases": 40}
# The scenario in which each key is changed: features on, off, and unable to act.
SETTINGS = {
    "all on": (None, EVERYTHING),
    "all off": (None, DATED),
    "nobody meets": (None, DATED | BARE),
    "one region": (None, DATED | {"population.size": None, "regions.north": OWN_WAYS}),
    "compartments": ("seir", {}),
    "euler": ("seir", {"solver.method": "euler", "burn_in.duration": 2}),
    "school": ("school-influenza", {}),
    "bare school": (
        "school-influenza",
        {"school.closures": [], "school.workweek": 7, "contacts.seasonality": 0},
    ),
}


def keys_of(name, values):
    keys = all_keys(SCHEMAS[load_scenario(name).model])
    regional = any(key.startswith("regions") for key in values)
    unsuited = "population.size" if regional else "regions"
    keys = [key for key in keys if name or key not in FURTHER]
    return [key for key in keys if not key.startswith((*NOT_OF_ONE_RUN, unsuited))]


def another_value(key, scenario, folder):
    files = {TABLE: "day,weight\n1,1\n2,3\n", "CLASSES": "size,children,adults,elderly\n1,1,1,1\n"}
    value = OTHER_MODELS.get(scenario.model, WHEN_UNSET | CHANGES).get(key)
    value = value[0] if isinstance(value, tuple) else value
    if value is None:
        old = scenario[key.replace("NAME", "north")]
        return not old if isinstance(old, bool) else type(old)(old / 2)
    if isinstance(value, str) and value in files:
        (folder / f"{value}.csv").write_text(files[value])
        return str(folder / f"{value}.csv")
    return value


def outcome(scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeriaWarning)
        result = run(scenario, backend="cpu", threads=1)
    said = result.summary.pop("warnings")
    figures = {k: v for k, v in result.summary.items() if not k.endswith("_seconds")}
    units = [each.units for each in result.series.variables.values()]
    return (fingerprint(result), figures, units), said


@pytest.mark.parametrize("setting", SETTINGS)
def test_every_key_changes_the_output_or_is_named_in_a_warning(setting, tmp_path):
    scenario = load_scenario(*SETTINGS[setting])
    before, ignored = outcome(scenario)[0], []
    for key in keys_of(*SETTINGS[setting]):
        change = {key.replace("NAME", "north"): another_value(key, scenario, tmp_path)}
        changed = scenario.with_values(change)
        if changed.resolved() != scenario.resolved():
            after, said = outcome(changed)
            if after == before and not any(next(iter(change)) in each for each in said):
                ignored.append(key)
    assert ignored == []


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(CROWDED, id="on", marks=pytest.mark.validation),
        pytest.param(DATED | {"days": 18, "disease.fatality": 0.1}, id="off"),
    ],
)
def test_every_further_key_changes_the_output_or_is_named_or_refused(values):
    scenario = load_scenario(None, values)
    before, ignored = outcome(scenario)[0], []
    for key, value in FURTHER.items():
        if values is not CROWDED and ("NAME" in key or value is False):  # False is the default
            continue
        if key.startswith("triggers"):
            key, value = "triggers", [values["triggers"][0] | {key.rpartition(".")[2]: value}]
        key = re.sub(r"(\w+)\.NAME", lambda found: f"{found[1]}.{NAMES[found[1]]}", key)
        try:
            after, said = outcome(scenario.with_values({key: value}))
        except InputError as refusal:
            assert values is not CROWDED, key
            after, said = before, [str(refusal)]
        if after == before and not any(key in each for each in said):
            ignored.append(key)
    assert ignored == []


@pytest.mark.parametrize("key", [key for key, value in CHANGES.items() if isinstance(value, tuple)])
def test_a_key_that_needs_another_acts_beside_it(key):
    value, beside = CHANGES[key]
    key, values = key.replace("NAME", "north"), EVERYTHING | beside
    values = {k: v for k, v in values.items() if "regions" not in beside or "regions." not in k}
    assert fingerprint(simulate(None, values | {key: value})) != fingerprint(simulate(None, values))


def test_keys_that_act_draw_no_warning():
    assert concerns_of(load_scenario(None, EVERYTHING)) == []


@pytest.mark.parametrize(("values", "reason"), [
    ({"tracing.manual": True, "detection.symptomatic": 0}, "no case is detected"),
    ({"tracing.digital": True}, "Raise app.adoption"),
    ({"prevention.enabled": True}, "Raise app.adoption"),
    ({"app.adoption": 0.5}, "the app does nothing"),
    ({"tracing.recursive": True}, "tracing.manual or tracing.digital"),
    ({"prevention.recursive": True}, "prevention.enabled"),
    ({"tracing.manual": True, "tracing.start": 400}, "no simulated day"),
    ({"tracing.manual_capacity": 5}, "unless tracing.manual"),
    ({"disease.infectious_period.width": 0.1}, 'shape = "fixed"'),
    ({"population.size": 10, "disease.initial_share": 0.003}, "no cases"),
    ({"schedule.contact_rate": [[5, 0.5], [40, 1]]}, "step for day 40 cannot act"),
    ({"schedule.adoption": [[3.2, 0.5], [3.7, 1]]}, "another replaces it"),
    ({"start_date": "2021-03-01", "schedule.contact_rate": [["2020-03-15", 0.5]]}, "its year"),
    ({"schedule.mixing": [[5, "schools-closed"]]}, "never departs from schools-closed"),
    ({"detection.asymptomatic": 1, "schedule.detection_asymptomatic": [[0, 0.5]]}, "replaces it"),
    ({"vaccination.coverage": 0.7, "vaccination.priority": ["65+"]}, "asks for 2,100 doses"),
    ({"vaccination.start": 50, "schedule.doses_per_day": [[10, 100]]}, "no daily doses fall"),
    ({"vaccination.start": 20, "schedule.doses_per_day": [[10, 100]]}, "are not given"),
    ({"disease.latency.days": 1.5}, "shortest = 2 cuts off 60%.*the mean is 2.8 days"),
    ({"disease.latency.days": 19}, "longest = 20 cuts off"),
    ({"disease.infectious_period": 2}, "too late for any case to isolate"),
    ({"replicates": 2, "output.contact_sample": 5}, "only a single run"),
])  # fmt: skip
def test_a_setting_that_cannot_act_draws_a_warning_that_says_why(values, reason):
    with pytest.warns(SeriaWarning) as said:
        result = run(load_scenario(None, SMALL | values), backend="cpu")
    assert [str(each.message) for each in said] == result.summary["warnings"]
    assert re.search(reason, " ".join(result.summary["warnings"]))


@pytest.mark.parametrize(("change", "reason"), [
    ({"app.adoption": 0.9}, "schedule.adoption replaces it"),
    ({"contacts.mixing": "schools-open"}, "per_day was kept"),
    ({"schedule.contact_rate": [[0, 0.2], [8, 1]]}, "every step is before day 10"),
    ({"tracing.start": 3}, "acts from day 10"),
])  # fmt: skip
def test_a_branch_is_warned_of_what_it_changes_in_vain(change, reason):
    simulation = Simulation(load_scenario("ct", SMALL | {"schedule.adoption": [[5, 0.3]]}), "cpu")
    simulation.step(10)
    with pytest.warns(SeriaWarning, match=reason) as said:
        simulation.set_policy(change)
    assert len(said) == 1


def test_a_rerun_of_a_stored_scenario_tells_that_a_file_has_changed(cli, tmp_path):
    (tmp_path / "ages.csv").write_text("age,people\n0-19,30\n20-59,50\n60+,20\n")
    cli("run no-app --days 5 --set population.size=900 --set population.ages=ages.csv -o run.h5")
    (tmp_path / "again.toml").write_text(cli("show run.h5 --scenario").stdout)
    assert "has changed" not in cli("run again.toml").stderr
    (tmp_path / "ages.csv").write_text("age,people\n0-19,80\n20-59,50\n60+,20\n")
    assert "ages.csv has changed" in cli("run again.toml").stderr
    assert "ages.csv has changed" in cli("run again.toml --replicates 2").stderr
