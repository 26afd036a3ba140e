"""One cell's date, in its usual spellings. What only the whole column can tell is left open (see `date_column`)."""

import re
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from episwarm.data.languages import LETTER, month_in, unaccented, weekday_names
from episwarm.data.words import unit_of


class Form(IntEnum):
    """What the two numbers beside the year mean."""

    PLAIN = auto()  # month, day
    EITHER = auto()  # day and month, in the order written: 01/02/2021
    WEEK = auto()  # week, 0: 2020-W53
    WEEKDAY = auto()  # week, days after its first: 2020-W53-4
    MONTH = auto()  # month, 1: March 2021
    QUARTER = auto()  # its first month, 1: 2021-Q2
    PERIOD = auto()  # a month or a week, and 1: 2020-11
    SHORT_MONTH = auto()  # month, 1; but the year might be a day: Mar-22


class Spelling(NamedTuple):
    """A date as written."""

    form: Form
    year: int
    first: int
    second: int
    seconds: float = 0.0
    utc_offset: int = 0


_CLOCK = re.compile(
    r"(?:t|,? (?:at |- )?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt|[a-z]{1,3}t)? ?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_ISO_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d")
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ]) ?(\d\d?)\2 ?(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_ISO_WEEK = re.compile(r"(\d{4})-?w(\d\d?)(?:-([1-7]))?")
_PERIOD = re.compile(r"([12]\d{3})[-/_](\d\d?)|(\d\d?)[-/]([12]\d{3})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? (?=.*\d\D+\d)|^[a-z-]+\.?, (?=\d\d?\D)")
_WORDED = re.compile(r"\D*(\d{1,4})(?:\D+(\d{1,4}))?(?:\D+(\d{1,4}))?\D*")
_WORD = re.compile(rf"(?<=\d)[年月日]|{LETTER}+(?:\.{LETTER}+)*")
# Ordinals, prepositions, and the short words for 'year' and 'day' that follow a number.
_FILLERS = re.compile("st|nd|rd|th|er|o|of|de|del|d|den|ke|epi|г|р|года|r|พศ|คศ")
_MARKS = re.compile(r"[*†‡§#¹²³⁰⁴-⁹⁽⁾ᵃ-ᵛ]+|\s*[(\[][^()\[\]]*[)\]]$|(?<=\d) \d[)/]$")
PERIOD_LETTERS = {"w": "week", "s": "week", "v": "week", "m": "month", "q": "quarter"}
BUDDHIST_YEARS = range(2443, 2600)
_LONGEST = 60


def unmarked(text: str) -> str:
    """A time without its footnote mark, as in '2023*' and '2023 (provisional)'."""
    return _MARKS.sub("", text).strip()


def common_era(year: int) -> int:
    """Thailand and its neighbours count years from 543 BC."""
    return year - 543 if year in BUDDHIST_YEARS else year


def full_year(digits: str) -> int:
    """Two digits are 1950 to 2049."""
    year = int(digits)
    return common_era(year) if len(digits) == 4 else year + (2000 if year < 50 else 1900)


def words_of(text: str) -> list[str]:
    """The words of an unaccented date, without their dots."""
    return [word.replace(".", "") for word in _WORD.findall(text)]


def parse_date(text: str, language: str | None = None) -> Spelling | None:
    """The parts of a date, or None if the text is not spelled like one. The day need not exist."""
    if len(text) > _LONGEST:
        return None
    if _ISO_TIMESTAMP.fullmatch(text) and (day := _parse_day(text[:10], None)):  # the common case, sooner
        return Spelling(*day[:4], 3600 * int(text[11:13]) + 60 * int(text[14:16]) + int(text[17:]))
    text = " ".join(unaccented(unmarked(text)).split())
    clock = _CLOCK.search(text) if ":" in text else None
    spelling = _parse_day(text[: clock.start()] if clock else text, language)
    if spelling is None or clock is None:
        return spelling
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return None
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    offset = int(clock[5] + "1") * (3600 * int(clock[6]) + 60 * int(clock[7] or 0)) if clock[5] else 0
    return Spelling(*spelling[:4], 3600 * hour + 60 * minute + second, offset)


@lru_cache(maxsize=4096)
def _parse_day(text: str, language: str | None) -> Spelling | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return Spelling(Form.PLAIN, full_year(found[1]), int(found[3]), int(found[4]))
    text = _WEEKDAY.sub("", text)
    if found := _YEAR_LAST.fullmatch(text):
        return Spelling(Form.EITHER, full_year(found[4]), int(found[1]), int(found[3]))
    if found := _ISO_WEEK.fullmatch(text):
        form = Form.WEEKDAY if found[3] else Form.WEEK
        return Spelling(form, full_year(found[1]), int(found[2]), int(found[3] or 1) - 1)
    if found := _PERIOD.fullmatch(text):
        return Spelling(Form.PERIOD, full_year(found[1] or found[4]), int(found[2] or found[3]), 1)
    found = _WORDED.fullmatch(text)
    numbers = [number for number in found.groups() if number] if found else []
    words = [word for word in words_of(text) if not _FILLERS.fullmatch(word)] if numbers else []
    if not 0 < len(words) < 6 or any(len(number) == 3 for number in numbers):
        return None
    return _with_month_name(text, numbers, words, language) or _with_units(numbers, words)


def _with_month_name(text: str, numbers: list[str], words: list[str], language: str | None) -> Spelling | None:
    """As in '28 Juli 2021', 'July 2021' and 'onsdag den 28 juli 2021'."""
    lengths = [len(number) for number in numbers]
    if lengths not in ([4], [2], [4, 1], [4, 2], [1, 2], [2, 2], [1, 4], [2, 4]) or (
        lengths == [2] and text[0].isdigit()
    ):
        return None
    # Lithuanian writes 2021 m. liepos 28 d.
    words = [word for word in words if word != "m"]
    # A weekday may stand on either side. Where it is spelled like a month, as the Spanish 'mar' is, it comes first.
    name = next((word for word in reversed(words) if month_in(word, language)), None)
    if name is None or not (month := month_in(name, language)):
        return None
    words.remove(name)
    if words and (len(numbers) == 1 or not weekday_names().issuperset(words)):
        return None
    if len(numbers) == 1:
        return Spelling(Form.MONTH if lengths == [4] else Form.SHORT_MONTH, full_year(numbers[0]), month, 1)
    year, day = numbers if lengths[0] == 4 else numbers[::-1]
    return Spelling(Form.PLAIN, full_year(year), month, int(day))


def _with_units(numbers: list[str], words: list[str]) -> Spelling | None:
    """As in 'SE 01/2026', '2021-Q1', '2021年7月28日' and '28 tháng 7 năm 2021'."""
    if [len(number) == 4 for number in numbers].count(True) != 1 or len(numbers) == 1:
        return None
    year_first = len(numbers[0]) == 4
    digits, *rest = numbers if year_first else numbers[::-1]
    if len(rest) == 2:
        words = [word for word in words if unit_of(word) == "month" or word not in weekday_names()]
    units = {PERIOD_LETTERS.get(word) or unit_of(word) for word in words} - {"year"}
    if len(digits) != 4 or not "1" <= str(int(digits))[0] <= "2":
        return None
    year, first = full_year(digits), int(rest[0])
    if len(rest) == 2:
        return Spelling(Form.PLAIN, year, first, int(rest[1])) if units - {"day"} == {"month"} else None
    if units == {"quarter"} and 1 <= first <= 4:
        return Spelling(Form.QUARTER, year, 3 * first - 2, 1)
    if units == {"week"}:
        return Spelling(Form.WEEK, year, first, 0)
    return Spelling(Form.MONTH, year, first, 1) if units == {"month"} else None
