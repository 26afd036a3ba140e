"""One cell's date, in its usual spellings. What only the whole column can tell is left open (see `date_column`)."""

import re
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from episwarm.data.words import MONTH_NUMBERS, unaccented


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
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ]) ?(\d\d?)\2 ?(\d\d?)\.?|(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_WEEK = r"(?:w|wk|week|kw|ew|se|s)[ .]?(\d\d?)"
_YEAR_WEEK = re.compile(rf"(\d{{4}})[-/_, ]{{0,2}}{_WEEK}(?:-([1-7]))?")
_WEEK_YEAR = re.compile(rf"{_WEEK}[-/_, ]{{1,2}}(\d{{4}})")
_PERIOD = re.compile(r"([12]\d{3})[-/_m](\d\d?)|(\d\d?)[-/]([12]\d{3})")
_QUARTER = re.compile(r"(\d{4})[- ]?q([1-4])|q([1-4])[-/ ](\d{4})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^[a-z-]+\.?, (?=\d\d?\D)")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b")
_NAMED = re.compile(r"(?:(\d{1,4})[-/., ]*)?([a-z]{3,10})[-/.,' ]*(?:(\d{1,4})(?:[-/.,' ]+(\d{2,4}))?)?")
_LONGEST = 60


def parse_date(text: str) -> Spelling | None:
    """The parts of a date, or None if the text is not spelled like one. The day need not exist."""
    if len(text) > _LONGEST:
        return None
    if _ISO_TIMESTAMP.fullmatch(text) and (day := _parse_day(text[:10])):  # the common case, sooner
        return Spelling(*day[:4], 3600 * int(text[11:13]) + 60 * int(text[14:16]) + int(text[17:]))
    text = " ".join(unaccented(text).split())
    clock = _CLOCK.search(text) if ":" in text else None
    spelling = _parse_day(text[: clock.start()] if clock else text)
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
def _parse_day(text: str) -> Spelling | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return Spelling(Form.PLAIN, *map(int, found.group(1, 3, 4) if found[1] else found.group(5, 6, 7)))
    text = _WEEKDAY.sub("", text)
    if found := _YEAR_LAST.fullmatch(text):
        return Spelling(Form.EITHER, _full_year(found[4]), int(found[1]), int(found[3]))
    if found := _YEAR_WEEK.fullmatch(text):
        return Spelling(Form.WEEKDAY if found[3] else Form.WEEK, int(found[1]), int(found[2]), int(found[3] or 1) - 1)
    if found := _WEEK_YEAR.fullmatch(text):
        return Spelling(Form.WEEK, int(found[2]), int(found[1]), 0)
    if found := _PERIOD.fullmatch(text):
        return Spelling(Form.PERIOD, int(found[1] or found[4]), int(found[2] or found[3]), 1)
    if found := _QUARTER.fullmatch(text):
        return Spelling(Form.QUARTER, int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1)
    return _parse_named(text)


def _parse_named(text: str) -> Spelling | None:
    found = _NAMED.fullmatch(_FILLER.sub("", text))
    if not found or not (month := MONTH_NUMBERS.get(found[2])):
        return None
    numbers = [number for number in found.group(1, 3, 4) if number]
    match [len(number) for number in numbers]:
        case [4]:
            return Spelling(Form.MONTH, int(numbers[0]), month, 1)
        case [2] if not found[1]:
            return Spelling(Form.SHORT_MONTH, _full_year(numbers[0]), month, 1)
        case [4, 1 | 2]:
            return Spelling(Form.PLAIN, int(numbers[0]), month, int(numbers[1]))
        case [1 | 2, 2 | 4]:
            return Spelling(Form.PLAIN, _full_year(numbers[1]), month, int(numbers[0]))
    return None


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 50 else 1900)
