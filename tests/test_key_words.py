import datetime

import pytest

from seria_gpu.results.key_words import key_in_words

KEYS = {
    "schedule": {
        "adoption": [[0, 0], [75, 0.4]],
        "attendance": {"school": [[datetime.date(2020, 3, 16), 0]]},
    },
    "regions": {"north": {"schedule": {"contact_rate": [[30, 0.5]]}}},
    "triggers": [{"name": "lockdown"}, {}],
}
WORDS = {
    "schedule.adoption.1.1": "App adoption from day 75 (share of people)",
    "schedule.adoption.1.0": "Day of the second change in app adoption",
    "schedule.contact_rate.0.0": "Date of the first change in contacts",
    "schedule.contact_rate.0.1": "Contacts after the first change (relative to usual)",
    "schedule.attendance.school.0.1": "Attendance at school from 2020-03-16 (share of members)",
    "regions.north.schedule.contact_rate.0.1": "Contacts from day 30 in north (relative to usual)",
    'triggers.0.set."contacts.per_day"': "Social contacts under lockdown (per person a day)",
    "triggers.1.when": "Condition that starts trigger 2",
    "parameters.beta": "beta",
    "schedule.beta_1.0.1": "beta_1 after the first change",
    "calibrate.observed.deaths.reporting": "Share of deaths reported",
    "disease.latency.mean": "Latent period, mean (days)",
    "disease.fatality.3": "Fatality, item 4 (deaths per infection)",
    "variants.{delta}.severity": "Severity of {delta} (relative to the original)",
    "solver.tolerance": "Tolerance, solver",
}


@pytest.mark.parametrize("key", WORDS)
def test_a_key_is_put_in_words(key):
    assert key_in_words(key, KEYS) == WORDS[key]
