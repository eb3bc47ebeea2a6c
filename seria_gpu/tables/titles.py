"""What the titles of a series' columns say, in the six languages that dates have."""

import re

from seria_gpu.tables.text import folded

_UNITS = {
    "day": "day days dia dias giorno jour tag dd",
    "week": "week weeks wk semana settimana semaine woche kw kalenderwoche meldewoche epiweek "
    "isoweek yearweek mmwrweek weeknum",
    "month": "month months mes mese mois monat yearmonth mm",
    "quarter": "quarter trimestre quartal",
    "year": "year years yr ano anio anno annee jahr meldejahr epiyear isoyear mmwryear yyyy",
}
_BESIDE_UNITS = re.compile(
    r"iso|mmwr|epi.*|cdc|calendar|number|num|no|nr|of|the|in|de|del|time|t|report.*|onset"
)
_MEASURE = (
    r"(?:cas[eoi]?s?|(?:cases|deaths|doses)\w+|f[ae]e?lle|deaths?|dead|died|fatal\w*|dece\w+|"
    r"fallec\w+|muert\w+|mort\w*|obitos|tode\w+|defunc\w+|positi\w+|confirm\w*|inf[ei][ckz]\w+|"
    r"contag\w+|diagnos\w+|ill|illness\w*|ili|sari|ari|sick|absen\w+|hosp\w*|admi\w+|icu|"
    r"ricover\w+|ingres\w+|recover\w+|dos[ei]s?|vac[cu]in\w+|impf\w+|import\w+|test\w*|"
    r"counts?|people|persons|patients|onsets?|report\w*|notif\w+|covid\w*|flu|influenza|"
    r"sympt\w+|outbreaks?|daily|weekly|monthly)"
)
_PER_DAY = r"daily|(?:per|a|por|al|par|pro) (?:day|dia|giorno|jour|tag)|diari[oa]s?|giornalier\w+"
_PER_DAY += r"|quotidien\w*|taglich\w*|smoothed|day (?:average|avg|mean)"
_PER_WEEK = r"weekly|(?:per|a) week|semana(?:l|les|is)|settimanal\w|hebdo\w*|wochentlich\w*"
_PER_MONTH = r"monthly|(?:per|a) month|mensu[ae]l\w*|mensa(?:l|is)|mensil\w|monatlich\w*"
_NEW = r"(?:new|newly|nuov[oiae]|nuev[oa]s?|nov[oa]s?|nouve(?:aux?|lles?)|neuen?)"
_YEAR_TO_DATE = (
    r"ytd|year to date|year so far|seit jahresbeginn|da inizio anno|depuis le debut de l annee|"
    r"a[ck]umulad\w+ (?:anual|(?:del|en el|no|do) ano)|en lo que va del? ano"
)
_STARTS = (
    r"\w*start\w*|\w*begin\w*|\w*anfang|commenc\w+|from|week of|inicio|inizio|debut|desde|von|"
    r"w [cb]|^w[cb]|comienzo|comeco|a partir|(?:semana|semaine|settimana|woche) "
    r"(?:del?|du|dal|vom|ab)$|^(?:du|dal|vom|ab)$"
)
_ENDS = (
    r"(?:week|wochen|monats)?end(?:ing|ed|e|date|datum)?|to|until|fin|fine|fim|hasta|bis|w e|^we|"
    r"final de\w?|cierre|terminad[ao]|terminant|termino|^(?:au|al|ate)$"
)
_LEVEL = (
    r"active|activos|attual\w+|current\w*|prevalence|in (?:bed|hospital|icu)|occup\w+|"
    r"totale positivi|ospedalizzati|ricoverati|terapia intensiva|isolamento|hosp patients"
)


def words_of(title: str) -> str:
    """Folded, and with newCases as two words."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))


def says(title: str, pattern: str) -> bool:
    return bool(re.search(rf"(?<!\w)(?:{pattern})(?!\w)", words_of(title)))


def _qualifies_measure(title: str, word: str) -> bool:
    """As in "new cases", "casos nuevos" and "new", but not in "New York cases"."""
    return says(title, rf"^{word}$|{word} ?{_MEASURE}|{_MEASURE} {word}$")


def names_measure(title: str) -> bool:
    return says(title, _MEASURE)


def says_running_total(title: str) -> bool:
    is_named = says(title, r"\w*[ck]umul\w*|running total|to date") or says_restarts(title)
    return is_named or _qualifies_measure(title, "cum")


def says_year_to_date(title: str) -> bool:
    return says(title, _YEAR_TO_DATE)


def says_restarts(title: str) -> bool:
    """A running total of each year, season or month."""
    periods = r"[mq]td|fytd|(?:season|month|quarter) to date|season so far"
    in_season = says(title, r"\w*[ck]umul\w*") and says(title, r"season|saison|temporada|stagione")
    return says(title, periods) or in_season or says_year_to_date(title)


def says_total(title: str) -> bool:
    """Weak evidence: it may be a total over ages or places."""
    return says(title, r"total\w*|tot|gesamt\w*|people (?:fully )?vaccinated")


def says_new(title: str) -> bool:
    counts = says(title, r"inciden\w+|neuinfektionen") or interval_named(title) is not None
    return (counts or _qualifies_measure(title, _NEW)) and not says_running_total(title)


def says_level(title: str) -> bool:
    """The number of people in some state, such as in hospital."""
    return says(title, _LEVEL) and not (says_new(title) or says(title, r"ingres\w+|admi\w+"))


def interval_named(title: str) -> str | None:
    patterns = {"day": _PER_DAY, "week": _PER_WEEK, "month": _PER_MONTH}
    return next((name for name, pattern in patterns.items() if says(title, pattern)), None)


def end_named(title: str) -> str | None:
    """Which end of a period a column of dates holds: "start" or "end"."""
    return "start" if says(title, _STARTS) else "end" if says(title, _ENDS) else None


def period_mentioned(title: str) -> str | None:
    """The "week" or "month" in a title of dates, such as "w/c" or "Monatsbeginn"."""
    if says(title, r"w [bce]|^w[bce]|(?:week|woche)\w*|" + _UNITS["week"].replace(" ", "|")):
        return "week"
    return "month" if says(title, r"month|monat\w*|mes|mese|mois") else None


def unit_named(title: str) -> str | None:
    """The unit of a column that is called "MMWR week", "year_month" or the like."""
    words = [word for word in words_of(title).split() if word not in ("", "epi")]
    units = [unit for unit, names in _UNITS.items() if set(words) & set(names.split())]
    known = " ".join(_UNITS.values()).split()
    is_plain = all(word in known or _BESIDE_UNITS.fullmatch(word) for word in words)
    return units[0] if units and is_plain else None


def weeks_named(title: str) -> str | None:
    if says(title, r"iso\w*|kw|kalenderwoche|meldewoche"):
        return "iso"
    return "mmwr" if says(title, r"mmwr\w*|cdc|epi|epiweek|epiyear|se|ew|epidemiolog\w+") else None
