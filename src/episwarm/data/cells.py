"""What one cell holds: nothing, a missing mark, a number, a date or text."""

import math
import re
from datetime import date, datetime

from episwarm.data.time.date_cell import parse_date
from episwarm.data.words import MISSING, is_withheld

# A workbook's or a DataFrame's numbers stay floats, so that no decimal mark is ever guessed for them.
Cell = str | float

# In this order, so that `kind >= NUMBER` means a number or a date.
EMPTY, MARK, TEXT, NUMBER, DATE = range(5)

_LARGEST = 1e300  # leaves room for sums and differences
_SPACES = " '’\u00a0\u202f\u2009"
# Invisible marks go, and full-width digits and signs become plain ones.
_PLAIN: dict[int, int | None] = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_PLAIN |= {ord(char) + 0xFEE0: ord(char) for char in "0123456789.,+-/:%"}
_COMMON = re.compile(r"(-?\d{1,300}(?:\.\d+)?)|\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d)?")
_DIGIT = re.compile(r"\d")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands}{_SPACES}]"
    # The third form is the Indian grouping, 12,34,567.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"([-+−–]?)({whole})?(?:[{decimal}](\d*))?([eE][-+]?\d+)?\s?%?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_UNGROUPED = dict.fromkeys(map(ord, ".," + _SPACES))


def to_number(cell: Cell, decimal: str) -> float:
    """The cell as a finite number under one decimal mark, or NaN."""
    if not isinstance(cell, str) or (cell.replace(".", "", 1) if decimal == "." else cell).isdecimal():
        number = float(cell)
    elif (found := _NUMBER[decimal].fullmatch(cell)) and (found[2] or found[3]):
        sign, whole, fraction, exponent = found.groups("")
        number = float(f"{'' if sign in '+' else '-'}{whole.translate(_UNGROUPED)}.{fraction}{exponent}")
    else:
        return math.nan
    return number if abs(number) < _LARGEST else math.nan


def kind_of(cell: Cell) -> int:
    """One of EMPTY, MARK, TEXT, NUMBER and DATE."""
    if not isinstance(cell, str):
        return NUMBER
    if common := _COMMON.fullmatch(cell):
        return NUMBER if common[1] else DATE
    if not _DIGIT.search(cell):
        return EMPTY if not cell else MARK if cell.lower() in MISSING or is_withheld(cell) else TEXT
    if not (math.isnan(to_number(cell, ".")) and math.isnan(to_number(cell, ","))):
        return NUMBER
    return MARK if is_withheld(cell) else DATE if parse_date(cell) else TEXT


def to_cell(value: object) -> Cell:
    """A value from any kind of file, trimmed. Dates become ISO text."""
    if isinstance(value, str):
        text = (value if value.isascii() and "\x1a" not in value else value.translate(_PLAIN)).strip()
        # Exports write ="007" to stop a spreadsheet from changing the cell.
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return value.isoformat() if isinstance(value, date) else str(value)


def text_of(cell: Cell) -> str:
    """The cell as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def as_digits(cell: Cell) -> str:
    """The cell as text, but a whole number as bare digits, although it is shown as 12.0, 1.2E+01 or 202,401."""
    text = text_of(cell)
    for mark, thousands in (".,", ",."):
        number = to_number(cell, mark)
        # Under six digits, 10.202 is more likely a week and its year, with the last zero trimmed.
        if number % 1 == 0 and not text.isdecimal() and (thousands not in text or number >= 1e5):
            return f"{number:.0f}"
    return text


def quoted(cell: Cell) -> str:
    """The cell for a message: in quotes, on one line, cut short."""
    text = text_of(cell)
    shown = "".join(char if char.isprintable() else " " for char in text[:60])
    return f"'{shown}{'...' if len(text) > 60 else ''}'"
