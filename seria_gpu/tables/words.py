"""Labels that statistics offices use, in six languages. All are written as `folded` gives them."""

import json
import re
from collections.abc import Iterable

from seria_gpu.tables.text import folded


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


TOTALS = _words("""
    total, totals, totale, totales, totaux, grand total, all, sum, t, poptotal, total population,
    both, both sexes, persons, all persons, ambos sexos, ambos os sexos, les deux sexes, hm, btsx,
    insgesamt, gesamt, zusammen, summe, ensemble, todos, todas, tutti, tous, total general,
    all ages, total all ages, total age, todas las edades, todas as idades, tutte le eta,
    tous ages, tous les ages, alle altersgruppen, all households, total households""")
UNKNOWN = _words("""
    unknown, unk, not stated, unspecified, not specified, not reported, not known, ignorado,
    ignorada, desconocido, desconocida, no consta, no especificado, no especificada,
    sin especificar, sconosciuto, sconosciuta, non indicato, non indicata, ignoto, ignota,
    desconhecido, desconhecida, nao declarada, nao informado, inconnu, inconnue, non declare,
    non precise, unbekannt, ohne angabe, keine angabe""")
MEN = _words("""
    m, male, males, men, popmale, varones, hombres, hombre, maschi, uomini, homens, masculino,
    hommes, masculin, mannlich, manner""")
WOMEN = _words("""
    f, w, female, females, women, popfemale, mujeres, mujer, femmine, donne, mulheres, femenino,
    feminino, femmes, feminin, weiblich, frauen""")
SEX_TITLES = _words("sex, sexo, sesso, sexe, geschlecht, gender, sex id, sexid, sex code")
YEAR_TITLES = _words("year, ano, anno, annee, jahr, time period, reference year")
AGE_TITLES = _words("""
    age, ages, edad, eta, idade, alter, age years, age in years, single year of age, altersjahre,
    edad simple, age revolu""")
# Labels whose values are parts of a whole, and so add up.
PARTS = _words("setting, location contact, layer, province state, province, state")
SETTINGS = _words("home, household, work, school, other, others, community, transport, leisure")
AVERAGE = re.compile(r"\b(average|mean|median\w*|promedio|medi[oa]|moyen\w*|durchschnitt\w*)\b")


def is_total(text: str) -> bool:
    return folded(text) in TOTALS


def is_unknown(text: str) -> bool:
    return " ".join(word for word in folded(text).split() if word not in AGE_TITLES) in UNKNOWN


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(1[89]\d\d|20\d\d|2100)(\.0)?", text))


def _typed(text: str) -> str:
    """As it is written in TOML."""
    return text if re.fullmatch(r"0|[1-9]\d{0,8}", text) else json.dumps(text, ensure_ascii=False)


def _either(choices: list[str], most: int) -> str:
    if len(choices) > most:  # the last are kept because they are the latest years
        choices = [*choices[: most - 2], f"... ({len(choices) - most} more)", *choices[-2:]]
    return " or ".join(filter(None, [", ".join(choices[:-1]), *choices[-1:]]))


def choose(option: str, choices: Iterable[str]) -> str:
    """A sentence that lists an option's values, and favours none."""
    quoted = [json.dumps(text, ensure_ascii=False) for text in dict.fromkeys(choices)]
    return f"Choose one with {option} = {_either(quoted, 30)}."


def choose_rows(title: str, choices: Iterable[str]) -> str:
    key = title if re.fullmatch(r"[A-Za-z_]+", title) else json.dumps(title, ensure_ascii=False)
    tables = [f"{{ {key} = {_typed(text)} }}" for text in dict.fromkeys(choices)]
    return f"Choose one with where = {_either(tables, 8)}."
