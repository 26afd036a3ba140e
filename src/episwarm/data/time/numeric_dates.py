"""Numbers that stand for dates: 20210315, 202111, 51.2023, a spreadsheet's day numbers, and Unix times."""

import re
from collections.abc import Sequence

import numpy as np

from episwarm.data.cells import DATE, NUMBER, Cell, as_digits, kind_of, to_number
from episwarm.data.time.calendar import SECONDS_A_DAY, day_of, to_iso

_YEAR = r"(?P<year>(?:1[5-9]|2[01]|2[45])\d\d)"
_PART = r"(?P<part>0?[1-9]|[1-4]\d|5[0-3])"
_TWO_DIGITS = r"(?P<part>0[1-9]|[1-4]\d|5[0-3])"
# Each with the decimals that a spreadsheet may have trimmed, and whether the column must be called a week or month.
_CODES = (
    (re.compile(rf"{_YEAR}(?P<part>0[1-9]|1[0-2])(?P<day>0[1-9]|[12]\d|3[01])"), 0, False),
    (re.compile(_YEAR + _TWO_DIGITS), 0, False),
    (re.compile(rf"{_PART}[.,]{_YEAR}"), 4, False),
    (re.compile(rf"{_YEAR}[.,]{_TWO_DIGITS}"), 2, True),
    (re.compile(rf"{_YEAR}[.,]?{_PART}"), 0, True),
    (re.compile(_PART + _YEAR), 0, True),
    (re.compile(rf"(?P<year>[012]\d){_TWO_DIGITS}"), 0, True),
)
_SPREADSHEET_EPOCH = day_of(1899, 12, 30)
_UNIX_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def spell_out(cells: Sequence[Cell], units: set[str]) -> tuple[list[Cell], str] | None:
    """The cells with their numbers written as dates, and any doubt; None if they are plain numbers.

    `units` are those that the column's name mentions.
    """
    kinds = list(map(kind_of, cells))
    numbers = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == NUMBER]
    if not numbers:
        return None
    found = _from_codes(numbers, units) or _from_day_numbers(numbers, "date" in units or DATE in kinds)
    if found is None:
        return None
    spelled = dict(zip(numbers, found[0], strict=True))
    return [spelled.get(cell, cell) for cell in cells], found[1]


def _from_codes(numbers: list[Cell], units: set[str]) -> tuple[list[str], str] | None:
    texts = [as_digits(cell) for cell in numbers]
    periodic = bool(units & {"week", "month", "quarter"})
    # 2023.1 is week 10 among 2023.09 and 2023.11, but week 1 among 2023.2 and 2023.10.
    padded = any(re.search(r"[.,]0[1-9]$", text) for text in texts) or not isinstance(numbers[0], str)
    # Decimal years do not step by a hundredth and stay under .54.
    hundredths = padded and len(texts) > 2 and "year" not in units and _steps_by(texts, 0.01)
    for pattern, decimals, needs_name in _CODES:
        if needs_name and not (periodic or (decimals and hundredths)):
            continue
        places = decimals if decimals > 2 or padded else 0
        if not pattern.fullmatch(_with_decimals(texts[0], places)):
            continue
        found = [match.groupdict() for text in texts if (match := pattern.fullmatch(_with_decimals(text, places)))]
        # A few codes such as 202499 stand for an unknown week. They stay numbers, and are skipped with a warning.
        if len(found) >= len(texts) - (len(texts) // 10 if pattern.groups == 2 and not needs_name else 0):
            matches = (pattern.fullmatch(_with_decimals(text, places)) for text in texts)
            return [_spelled(match, units) if match else text for match, text in zip(matches, texts, strict=True)], ""
    return None


def _steps_by(texts: list[str], step: float) -> bool:
    values = np.sort([to_number(text.replace(",", "."), ".") for text in texts])
    return bool(abs(np.median(np.diff(values)) - step) < 1e-9)


def _with_decimals(text: str, places: int) -> str:
    return re.sub(r"(?<=[.,])\d+$", lambda digits: digits[0].ljust(places, "0"), text) if places else text


def _spelled(code: re.Match[str], units: set[str]) -> str:
    year = code["year"].rjust(4, "0").replace("00", "20", len(code["year"]) == 2)
    if "day" in code.groupdict():
        return f"{year}-{code['part']}-{code['day']}"
    return f"{year}-Q{int(code['part'])}" if "quarter" in units else f"{year}-{code['part']}"


def _from_day_numbers(numbers: list[Cell], called_dates: bool) -> tuple[list[str], str] | None:
    """Under any name, only numbers that all fall from 1990 to 2040 are taken for dates."""
    values = np.array([to_number(cell, ".") for cell in numbers])
    values[np.isnan(values)] = [to_number(numbers[at], ",") for at in np.flatnonzero(np.isnan(values))]
    first, last = (
        (day_of(1954, 10, 3), day_of(2091, 8, 26)) if called_dates else (day_of(1990, 1, 1), day_of(2041, 1, 1))
    )
    days = values + _SPREADSHEET_EPOCH
    if first <= days.min() and days.max() <= last:
        return list(map(to_iso, days)), "spreadsheet dates (44197 is 2021-01-01)"
    for unit, size in _UNIX_UNITS.items():
        days = values / size / SECONDS_A_DAY
        if max(first, day_of(1975, 1, 1)) <= days.min() and days.max() <= last:
            # Midnight east of Greenwich is the evening before in UTC, give or take an hour of summer time.
            quarters = np.round(days % 1 * 96, 4)
            midnight = np.where(quarters == 0, 96, quarters)
            if quarters.any() and midnight.min() > 48 and np.ptp(midnight) <= 4 and not (quarters % 1).any():
                return list(map(to_iso, np.round(days))), f"{unit} since 1970, at midnight east of Greenwich"
            return list(map(to_iso, days)), f"{unit} since 1970, in UTC"
    return None
