"""Titles which say that a column holds something other than what its key wants."""

import numpy as np

from seria_gpu.tables.table import Table
from seria_gpu.tables.titles import says, says_running_total

_SYMPTOMS = r"s[yi]m?n?[pt]+om\w*|clinical"
_NO_SYMPTOMS = (
    rf"a(?:{_SYMPTOMS})|assintom\w+|asymp|sub ?clinical|(?:no|non|not|without|sin|sem|sans|senza|"
    rf"ohne) ?(?:{_SYMPTOMS})|symptom ?(?:free|less|los|frei)"
)
_DEATH = r"[ic]fr|fatal\w*|deaths?|died|dying|mort\w+|l?etal\w+|lethal\w*|sterb\w+"
_SURVIVAL = r"surviv\w+|survie|superviv\w+|sobreviv\w+|sopravviv\w+|ue?berleb\w+"
_RECOVERY = r"recover\w+|recuper\w+|guari\w+|gueri\w+|genes\w+|curad\w+"
_OF_CASES = (
    r"s?cfr|hfr|case (?:fatality|mortality)|(?:per|of|among) (?:\w+ ){0,2}cases|fallsterb\w+"
)
_OF_EVERYBODY = r"population|inhabitants|habitant\w+|abitanti|einwohner\w*"
_OTHER_OUTCOME = r"hosp\w+|ihr|icu|admi\w+|sever\w+|critical|seroprev\w+|attack|suscept\w+"
_PERSONS = (
    r"persons?|people|population|residents|individuals|inhabitants|person[ae]s|personnes|persone|"
    r"pessoas|personen|poblacion|popolazione|populacao|bevolkerung|habitant\w+|abitanti|einwohner"
)
_HOUSEHOLDS = r"households?|hh|hogar\w*|famigli\w|domicilios?|menages?|\w*haushalt\w*|famil\w+"
_WITHIN = r"(?:living |que viven )?(?:in|en|em|dans|nelle|nos|des)(?: \w+)?"

_CRITICAL = r"icu|itu|uci|critical|intensive"
_GIVEN = r"(?:per|of|among|given) (?:\w+ ){0,2}"
# By kind of table: what it holds, and titles that name something else.
_MISTAKEN = {
    "admission": (
        "the share of all infections that are admitted",
        rf"{_DEATH}|{_SYMPTOMS}|{_CRITICAL}|{_OF_EVERYBODY}|chr|{_GIVEN}(?:cases?|ill\w*)|"
        r"case hosp\w+|(?:not|non) (?:hosp|admi)\w+|suscept\w+",
    ),
    "critical": (
        "the share of admissions that need critical care",
        rf"{_DEATH}|{_SYMPTOMS}|{_OF_EVERYBODY}|ihr|{_GIVEN}(?:cases?|infec\w+)",
    ),
    "susceptibility": ("relative susceptibility", rf"{_DEATH}|{_SYMPTOMS}|hosp\w+|immun\w+"),
    "immune": (
        "the share who are immune",
        rf"{_DEATH}|suscept\w+|sero ?neg\w+|(?:not|non) ?immun\w+|unvacc\w+|naive",
    ),
    "uptake": (
        "the share who accept a dose",
        rf"{_DEATH}|refus\w+|hesitan\w+|declin\w+|unwilling|unvacc\w+|not vacc\w+|efficacy",
    ),
}


def warn_if_mistaken(table: Table, title: str) -> None:
    wanted, others = _MISTAKEN.get(table.kind, ("", ""))
    if others and says(title, others):
        table.warn(f"{title} seems to be something else, but is used as {wanted}. Check `column`.")


def as_rates_wanted(table: Table, title: str, rates: np.ndarray) -> np.ndarray:
    """The chance of symptoms or of death, from a column that may give that of escaping them."""
    if table.kind in _MISTAKEN:
        warn_if_mistaken(table, title)
        return rates
    no_symptoms, survives = says(title, _NO_SYMPTOMS), says(title, f"{_SURVIVAL}|{_RECOVERY}")
    of_death = says(title, _DEATH)
    if of_death or survives:
        table.reading.suits = title, "fatality"
    elif no_symptoms or says(title, _SYMPTOMS):
        table.reading.suits = title, "symptoms"
    if no_symptoms or survives:
        # Those who have not recovered may still be ill, and "1 - asymptomatic" is turned already.
        is_unclear = says(title, _RECOVERY) and rates.max() < 0.9
        if of_death or is_unclear or says(title, "^(?:1|100) (?:minus )?[a-z]+|non asympt\\w+"):
            table.warn(f"{title} is used as it stands, as the chance of symptoms or of death.")
            return rates
        wanted = "death" if survives else "symptoms"
        table.note(f"{title} is of those who escape {wanted}, so 1 minus each rate is used.")
        return 1 - rates
    if (
        of_death
        and says(title, f"{_OF_CASES}|{_OF_EVERYBODY}")
        and not says(title, r"ifr|infec\w+")
    ):
        table.warn(
            f"{title} is not of all who are infected, but is used as if it were. Give the "
            "infection fatality rate: multiply a case fatality rate by the share diagnosed."
        )
    elif not table.reading.suits and says(title, _OTHER_OUTCOME):
        table.warn(f"{title} names neither symptoms nor deaths. Check `column`.")
    return rates


def as_daily_weights(table: Table, title: str, values: np.ndarray, of_period: bool) -> np.ndarray:
    """A value for each day, from a column that may be cumulative."""
    said, steps, name = table.option("cumulative"), np.diff(values), title or "the column"
    is_titled = says_running_total(title) or says(title, r"e?cdf|cum (?:prob|freq|share|perc)\w*")
    if said or (said is None and is_titled):
        if (steps < 0).any():
            raise table.error(
                f"{name} is called cumulative, but it falls. Correct it, or add cumulative = false."
            )
        table.note(f"{name} is cumulative, so each day takes its rise (`cumulative`).")
        return np.diff(values, prepend=0)
    if said is None and of_period and len(values) > 2 and steps.any():
        if (steps >= 0).all() and values[-1] in (1, 100):
            table.warn(
                f"{name} only rises, to {values[-1]:g}, but is read as a weight for each day. Add "
                "cumulative = true if it is a cumulative probability, or else cumulative = false."
            )
        elif (steps <= 0).all() and says(title, rf"{_SURVIVAL}|still|remaining"):
            table.warn(
                f"{name} seems to be the share whose period has not ended, but is read as the "
                "chance that it ends on each day. Give each day's fall instead."
            )
    return values


def counts_persons(table: Table, title: str) -> bool:
    """Whether a table by household size counts the people in them, and not the households."""
    if not says(title, _PERSONS) or says(title, rf"(?:{_HOUSEHOLDS}) (?:by|with|por|nach|par|per)"):
        return False
    living = rf"(?:{_PERSONS}) {_WITHIN} (?:{_HOUSEHOLDS})|household (?:population|residents)"
    if says(title, living) or not says(title, _HOUSEHOLDS):
        table.note(f"{title} counts people, so each value is divided by its household size.")
        return True
    table.warn(f"{title} is read as households. If it counts people, title it persons.")
    return False
