"""The words that tables use for times, names, units and totals, in the commoner languages."""

import re
import unicodedata
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


MISSING = _set(
    "na n/a n.a. n.a nan nat null none <na> #n/a #na #nv nd n.d. n.d n/d k.a. s.o. "
    "missing ? … : \\n"
) | {"no data"}

TIME_UNITS = {
    word: unit
    for unit, words in {
        "year": "year years yr yrs yyyy annee annees an jahr ano anos anno jaar ar aar rok vuosi "
        "ev yil год рік ετοσ 年 年份 年度",
        "month": "month months mon mois monat mes mese maand месяц μηνασ 月",
        "week": "week weeks wk semaine woche semana неделя "
        "epiweek isoweek mmwrweek yearweek yyyyww",
        "day": "day days doy yday julian jour jours tag tage dia dias giorno dag "
        "день сутки ημερα 日",
        "hour": "hour hours hr hrs heure heures stunde hora",
        "minute": "minute minutes mins",
        "second": "seconds secs sec",
        "generation": "generation generations",
        "quarter": "quarter qtr",
    }.items()
    for word in words.split()
}
SHORT_UNITS = {"y": "year", "d": "day", "h": "hour", "min": "minute", "s": "second"}
DATE_WORDS = _set("date dates datum fecha datetime timestamp дата 日付 日期")
TIME_WORDS = _set("time times t temps zeit tiempo tempo tid timestep step elapsed") | DATE_WORDS
PERIOD_WORDS = _set("season saison winter hiver period periode census")
"""These head a time column only if its cells look like times: "winter" may be a count."""

SERIES_WORDS = _set("species series variable taxon name espece art especie sp spp population key")
GROUP_WORDS = SERIES_WORDS | _set(
    "site plot station transect region area location group treatment replicate rep grid id code "
    "siteid plotid zone colony block set jar cage bottle flask tank run trial experiment chemostat "
    "culture microcosm mesocosm vial tube dish well pond lake island trap quadrat strain clone "
    "sex country province county"
)
DESCRIBING_WORDS = _set("figure fig table page version latitude lat longitude lon long elevation")
COUNT_WORDS = _set("value values count counts abundance obsvalue valeur wert anzahl valor")
ROW_NUMBER_WORDS = _set(
    "rownames row rows rowid index unnamed x v id no nr obs level record sample"
)
SUMMARY_WORDS = _set(
    "total totals totaux totale subtotal sum summe gesamt somme suma mean average avg moyenne "
    "mittel mittelwert media median min max minimum maximum sd std stdev se variance cv all n"
)
UNIT_WORDS = _set(
    "unit units thousand thousands hundreds millions pelts skins individuals ind indiv animals "
    "number numbers no n count counts pairs per percent index kg g t tonnes tons ha km m ml l "
    "x ad ce calendar in of numeric integer int dbl double float"
)
PROSE_WORDS = _set("the of from and by for in on with data is are")

_MONTHS = [
    "january janvier januar janner enero ene gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz maerz mrz marzo marco maart",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
]


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """The words of a heading, in lower case and without accents: BroodYear is brood, year."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+", plain))


def stem(heading: str) -> str:
    """The heading as one word, less any unit in brackets: "Time (days)" is time."""
    return "".join(words(without_unit(heading)))


def without_unit(heading: str) -> str:
    return re.split(r"(?<=.)[(\[]", heading[:200])[0]


def unit_of(heading: str) -> str:
    """The unit of time that a heading names, if any. "Day of year" is in days."""
    return next((TIME_UNITS[word] for word in words(heading) if word in TIME_UNITS), "")


def written_unit(heading: str, unit: str) -> str:
    """The unit of time in a heading or in the row of units, even as a letter: "Time (h)"."""
    short = (SHORT_UNITS.get(word) for word in (*words(heading)[1:], *words(unit)))
    return unit_of(heading) or unit_of(unit) or next(filter(None, short), "")


def names_group(heading: str) -> bool:
    """Whether the heading is a word such as "site" or "plot no", and nothing else.

    "Species 1", "density_plot" and "population" may well head counts.
    """
    found = set(words(heading))
    plain = found <= GROUP_WORDS | {"no", "nr", "number"} and not re.search(r"\d", heading)
    return plain and not found.isdisjoint(GROUP_WORDS) and found != {"population"}


def names_time(heading: str) -> bool:
    """Whether the heading says "time", in some unit, and nothing else."""
    return stem(heading) in TIME_UNITS or stem(heading) in TIME_WORDS


def time_words(heading: str) -> set[str]:
    """The words for time in a short heading. "Eggs per day" is a rate, and has none."""
    found = words(heading)
    if len(found) > 4 or "per" in found:
        return set()
    return {w for w in found if w in TIME_UNITS or w in TIME_WORDS or w in PERIOD_WORDS}


def mentions_time(heading: str) -> bool:
    return bool(time_words(heading))


def is_summary(cell: str) -> bool:
    """Whether the cell labels a row of totals or averages."""
    return not SUMMARY_WORDS.isdisjoint(words(cell)[:2])


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    """The month that `word` names or abbreviates."""
    start = "".join(words(word))
    if len(start) >= 3:
        for number, names in enumerate(_MONTHS, 1):
            if any(name.startswith(start) for name in names.split()):
                return number
    return None
