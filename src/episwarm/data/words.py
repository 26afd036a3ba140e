"""The words by which cells and columns are recognised, in the languages of the main agencies' files."""

import re
import unicodedata


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


MISSING = _set("na n/a n.a. #n/a <na> nan nat null none nd n.d. missing x - -- --- – — . .. ... … ? : *")
YEAR = _set("year yr jahr meldejahr annee ano anio anno jaar epiyear isoyear mmwryear")
MONTH = _set("month monat mois mes mese maand")
WEEK = _set("week wk woche kw kalenderwoche meldewoche semaine semana settimana epiweek isoweek mmwrweek yearweek")
QUARTER = _set("quarter qtr quartal trimestre kwartaal")
DAY = _set("day tag jour dia giorno dag")
DATE = _set("date datum data fecha dato daterep timestamp datetime")
TIME = YEAR | MONTH | WEEK | DAY | DATE | _set("t time zeit temps tiempo tempo days weeks months years biweek hour")

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|totaux|sum|summe|suma|gesamt|insgesamt|overall|合计|合計|итого)\b"
    r"|(all|alle|tous|todos|both)([ _-](ages?|age ?groups|regions|states|countries|areas|sexes|persons|cases))?$"
)
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
# Every abbreviation of three letters or more, but for the French "jui", which begins both June and July.
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}


def fold(text: str) -> str:
    """The form in which names are compared: letter case and stray spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def unaccented(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    return "".join(char for char in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(char))


def words_in(name: str) -> list[str]:
    """The words of a column's name, whether it is written ISO_WEEK, isoWeek or 'iso week'."""
    return re.findall(r"[^\W\d_]+", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def is_total(text: str) -> bool:
    """Whether a cell labels a row of totals."""
    return _TOTAL.match(text.casefold()) is not None
