"""The times that `from` and `to` keep."""

import math

from episwarm.arrays import Bools, Floats
from episwarm.data.cells import text_of, to_cell, to_number
from episwarm.data.source import Source, Value
from episwarm.data.time.calendar import ISO_WEEK, to_days, to_iso, week_start
from episwarm.data.time.date_column import Times
from episwarm.errors import InputError


def show_time(time: float, dated: bool) -> str:
    """A time for a message."""
    return to_iso(time) if dated else f"{time:.10g}"


def find_window(origin: str, source: Source, times: Times) -> tuple[float, float]:
    """The first and last time kept. A day or a week given as the last is kept whole."""
    first = -math.inf if source.first is None else _span(origin, "from", source.first, source, times)[0]
    last = math.inf if source.last is None else _span(origin, "to", source.last, source, times)[1]
    if first > last:
        raise InputError(f"{origin}: 'from' ({source.first}) is after 'to' ({source.last}).")
    return first, last


def within(origin: str, window: tuple[float, float], time: Floats, dated: bool) -> Bools:
    """Which of the times are kept; at least one."""
    kept = (time >= window[0]) & (time <= window[1])
    if not kept.any():
        span = f"{show_time(time.min(), dated)} to {show_time(time.max(), dated)}"
        raise InputError(f"{origin}: no row lies between 'from' and 'to' (--from, --to). The rows run from {span}.")
    return kept


def _span(origin: str, key: str, value: Value, source: Source, times: Times) -> tuple[float, float]:
    text = text_of(to_cell(value))
    subject = f"{origin}: '{key}' (--{key}) is {text}"
    if not times.dated:
        if math.isnan(number := to_number(text, ".")):
            raise InputError(f"{subject}, but the times are numbers. Give a number.")
        return number, number
    week = ISO_WEEK.fullmatch(text)
    try:
        start = week_start(int(week[1]), int(week[2]), times.weeks or source.weeks or "iso") if week else to_days(text)
    except InputError:
        start = math.nan
    if math.isnan(start):
        raise InputError(f"{subject}, but the times are dates. Give a real date, as 2021-03-15, or week, as 2021-W11.")
    length = 7 if week else 0 if ":" in text else 1
    # A millisecond absorbs the rounding of timestamps, and ends a day just before the next.
    margin = 1e-8
    return start - margin, start + length + (-margin if length else margin)
