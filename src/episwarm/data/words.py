"""The words by which cells and columns are recognised. What a dictionary of calendars has is in `languages`."""

import re
import unicodedata

from episwarm.data.languages import ENGLISH, LETTER, unaccented, unit_names


def _set(words: str) -> frozenset[str]:
    return frozenset(unaccented(words).split())


DASHES = _set("- -- --- – — −")
MISSING = DASHES | _set("na n/a n.a. #n/a <na> nan nat null none nd n.d. missing x . .. ... … ? : *") | {"no data"}
# English, and the agencies' own abbreviations and compounds.
_UNITS = {
    "year": "year years yr yyyy meldejahr annee anio anno epiyear isoyear mmwryear 年份 年度 年 พศ",
    "season": "season saison temporada stagione seizoen säsong sæson sesong sezon kausi musim",
    "quarter": "quarter qtr trim triwulan 季度",
    "month": "month months mm mo mon mth mnth yyyymm yearmonth yearmon yrmo ym anomes meldemonat thg 月份 年月 月 월",
    "week": "week weeks wk ww yyyyww yearweek yearwk yrwk kw kalenderwoche meldewoche epiweek isoweek mmwrweek ew se "
    "sem semepi epiwk weeknr weekno weeknum weeknummer veckonummer ugenr 周次 周数 週次 週別 周 週 주차",
    "day": "day days dd dag 日 일",
    "date": "date datum data fecha dato daterep timestamp datetime yyyymmdd tanggal tgl tarikh tarih päivämäärä pvm "
    "дата ημερομηνία تاريخ التاريخ תאריך วันที่ 日期 日付 年月日 날짜 일자",
    "time": "t time zeit temps tiempo tempo tid waktu period periode periodo biweek hour 时间",
}
DATE = _set(_UNITS["date"])
_UNIT = {word: unit for unit, words in _UNITS.items() for word in _set(words)}
# These mean other things too, such as a standard error or millimetres of rain.
DOUBTFUL = _set("se sem ew mm mo mon dd ww ym trim tid period periode periodo")
# The words that need no dictionary.
TIME = frozenset(word for word, unit in _UNIT.items() if unit != "season") - DOUBTFUL
TIME |= _set("jahr ano jaar monat mois mes mese maand woche semaine semana settimana tag jour dia giorno")
# Words that may stand beside 'day' or 'week' in the name of a time column, unlike 'cases' in 'cases per day'.
_QUALIFIERS = _set(
    "iso mmwr cdc epi epid epidemiological epidemiologic epidemiologica epidemiologico epidemiologique epidemiologi "
    "calendar number no nr num ke index code id of de da do in report reporting onset study outbreak elapsed "
    "start starting beginning commencing end ending ended flu influenza"
)
_COMPOUNDS = re.compile(
    r"week(?!ly|day|end$)|woche(?!n)|month(?!ly)|monat(?!l)|year(?!ly)|日期|日付|季度|[周週月年주월]"
)

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|totaux|totalt|sum|summe|summa|suma|gesamt|insgesamt|overall|i alt|"
    r"yhteensä|ogółem|razem|celkem|összesen|toplam|jumlah|итого|всего|[合总總小][计計]|総数|합계|รวม|tổng)\b"
    r"|(all|alle|alla|tous|todos|todas|tutti|both)([ _-](ages?|âges|age ?groups|regions|states|countries|areas|sexes|"
    r"persons|cases))?$|00? ?\+$"
)
_WITHHELD = re.compile(
    r"(<=?|≤|＜|(less|fewer) than|under|menos de|moins de) ?\d+([.,]\d+)?\*?|\[[a-z]{1,3}\]|\*\*+|"
    r"(data )?(suppressed|withheld|masked|censored|confidential|redacted)|lne|supp?r?\.?|n\.?p\.?"
)
_SMALL_RANGE = re.compile(r"[01] ?(-|–|to) ?\d\d?")


def fold(text: str) -> str:
    """The form in which names are compared: letter case and stray spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words_in(name: str) -> list[str]:
    """The words of a column's name, whether it is written ISO_WEEK, isoWeek or 'iso week'."""
    return re.findall(f"{LETTER}+", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def unit_of(word: str) -> str | None:
    """What an unaccented word names: year, season, quarter, month, week, day, date, time, or none of them."""
    if word in _UNIT or word in _QUALIFIERS or word in ENGLISH or (len(word) == 1 and word.isascii()):
        return _UNIT.get(word)
    return unit_names().get(word)


def units_in(name: str) -> set[str]:
    """The units of time that a name mentions at all, as 'notification_month' does."""
    found = {unit_of(word) for word in words_in(name)}
    found |= {unit_of(part) for part in _COMPOUNDS.findall(name.lower())}
    return {unit for unit in found if unit}


def units_named(name: str) -> set[str]:
    """The units of time in a name that says nothing else, or begins as 'time (days)' and 'days since onset' do."""
    parts = words_in(name.split("(")[0])
    core = set(parts[: parts.index("since")] if "since" in parts else parts) - _QUALIFIERS
    units = {unit for word in core if (unit := unit_of(word))}
    return units if all(map(unit_of, core)) else set()


def is_total(text: str) -> bool:
    """Whether a cell labels a row of totals."""
    return _TOTAL.match(text.casefold()) is not None


def is_withheld(text: str, among_counts: bool = False) -> bool:
    """Whether a cell stands for a count too small to publish. Among counts, so does '1-4', elsewhere an age group."""
    return bool(_WITHHELD.fullmatch(text.lower()) or (among_counts and _SMALL_RANGE.fullmatch(text)))
