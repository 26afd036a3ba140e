"""A column of dates -> days. Day or month first, month or week, ISO or MMWR: each is decided for the whole column."""

import math
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.data.cells import Cell, quoted, text_of
from episwarm.data.layout.table import Table
from episwarm.data.source import Period, Source, Weeks, setting
from episwarm.data.time.calendar import SECONDS_A_DAY, day_of, week_start
from episwarm.data.time.dates import Form, Spelling, parse_date
from episwarm.data.time.weeks import assumed_iso, find_system
from episwarm.data.words import WEEK, words_in
from episwarm.errors import InputError

# Each distinct day that is written, with the position of its first cell.
Days = dict[Spelling, int]


@dataclass(frozen=True)
class Times:
    """A time for each cell: NaN where it cannot be read."""

    values: Floats
    dated: bool
    weeks: Weeks | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    utc_offsets: Floats | None = None  # in days, and only where they differ
    period: Period | None = None  # where each time is the first day of one

    def take(self, positions: Ints) -> "Times":
        """The times at some positions."""
        offsets = None if self.utc_offsets is None else self.utc_offsets[positions]
        return replace(self, values=self.values[positions], utc_offsets=offsets)


def read_dates(
    table: Table, source: Source, name: str, cells: Sequence[Cell], place: Callable[[int], str], weekly: bool = False
) -> Times:
    """The days of some cells; `weekly` if 2020-11 is a week. `name` and `place` locate all and one, for messages."""
    days, which, clock = _parse(cells)

    def show(spelling: Spelling) -> str:
        return f"{quoted(cells[days[spelling]])} ({place(days[spelling])})"

    notes, warnings = [], []
    day_first = True
    if either := [day for day in days if day.form is Form.EITHER]:
        texts = [text_of(cells[days[day]]) for day in either]
        day_first, doubts = _find_order(source, f"{table.origin}: the dates in {name}", either, texts, show)
        warnings += doubts
        notes.append(f"Dates are {'day' if day_first else 'month'}-first: {show(either[0])} is in {either[0].year}.")
    _refuse_missing_years(table, name, days, show)
    periods = [day for day in days if day.form is Form.PERIOD]
    weekly |= bool(source.weeks or WEEK.intersection(words_in(name))) or sum(day.first > 12 for day in periods) > 1
    system = None
    forms = (Form.WEEK, Form.WEEKDAY, Form.PERIOD) if weekly else (Form.WEEK, Form.WEEKDAY)
    if weeks := {(day.year, day.first) for day in days if day.form in forms}:
        system = source.weeks or find_system(table, name, weeks)
        if system is None and periods:
            warnings.append(assumed_iso(table, name))
        system = system or "iso"
        notes.append(f"Weeks are {system.upper()} weeks, each dated by its first day.")
    elif periods:
        notes.append("Months are dated by their first day.")
    values = np.array([*(_to_day(day, day_first, system) for day in days), math.nan])[which] + clock[:, 0]
    offsets = clock[:, 1] if len(np.unique(clock[which >= 0, 1])) > 1 else None
    return Times(values, True, system, tuple(notes), tuple(warnings), offsets, _period(days, weekly))


def _period(days: Days, weekly: bool) -> Period | None:
    """The kind of period that the cells name, if all name the same kind."""
    named: dict[Form, Period] = {Form.WEEK: "week", Form.QUARTER: "quarter", Form.PERIOD: "week" if weekly else "month"}
    named |= {Form.MONTH: "month", Form.SHORT_MONTH: "month"}
    kinds = {named.get(day.form) for day in days}
    return kinds.pop() if len(kinds) == 1 else None


def _parse(cells: Sequence[Cell]) -> tuple[Days, Ints, Floats]:
    """The distinct days; which of them each cell has, or -1; and its time of day and offset from UTC, in days."""
    days: Days = {}
    numbers: dict[tuple[object, ...], int] = {}
    which, clock = array("q"), array("d")
    for at, cell in enumerate(cells):
        spelling = parse_date(text_of(cell))
        if spelling and (day := spelling[:4]) not in numbers:
            numbers[day] = len(days)
            days[Spelling(*day)] = at
        which.append(numbers[day] if spelling else -1)
        clock.extend(spelling[4:] if spelling else (0, 0))
    return days, np.array(which), np.array(clock).reshape(-1, 2) / SECONDS_A_DAY


def _to_day(day: Spelling, day_first: bool, system: Weeks | None) -> float:
    if system and day.form in (Form.WEEK, Form.WEEKDAY, Form.PERIOD):
        return week_start(day.year, day.first, system) + (day.second if day.form is Form.WEEKDAY else 0)
    if day.form is Form.EITHER and day_first:
        return day_of(day.year, day.second, day.first)
    return day_of(day.year, day.first, day.second)


def _find_order(
    source: Source, subject: str, days: list[Spelling], texts: list[str], show: Callable[[Spelling], str]
) -> tuple[bool, list[str]]:
    """Whether the day comes first, and any doubt about it."""
    day_first = next((day for day in days if day.first > 12 >= day.second), None)
    month_first = next((day for day in days if day.second > 12 >= day.first), None)
    if day_first and month_first:
        raise InputError(
            f"{subject} mix two orders: {show(day_first)} is day-first, but {show(month_first)} is month-first. "
            "Write them all one way, best as 2021-03-15."
        )
    if source.dates:
        if against := month_first if source.dates == "day-first" else day_first:
            raise InputError(f"{subject} are not {source.dates}: see {show(against)}. Remove or change 'dates'.")
        return source.dates == "day-first", []
    if _may_be_year_first(days, texts, day_first is not None or month_first is None):
        raise InputError(
            f"{subject} are ambiguous: {show(days[0])} may begin or end with its year. Write years with four digits, "
            f"or, if the year is last, {setting('dates', 'day-first', 'month-first')}."
        )
    if day_first or month_first or not (doubtful := next((day for day in days if day.first != day.second), None)):
        return month_first is None, []
    if all("/" not in text and text.count(".") >= 2 for text in texts):
        mend = setting("dates", "month-first")
        return True, [f"{subject} are read as day-first, as is usual with dots: {show(doubtful)}. If not, {mend}."]
    raise InputError(
        f"{subject} are ambiguous: {show(doubtful)} could be day-first or month-first, and no other date tells. "
        f"To settle it, {setting('dates', 'day-first', 'month-first')}."
    )


def _may_be_year_first(days: list[Spelling], texts: list[str], day_first: bool) -> bool:
    """Whether dates such as 21-03-15 lie far closer together when the year is taken to come first."""
    if len(days) < 3 or any(str(day.year) in text for day, text in zip(days, texts, strict=True)):
        return False
    year_first = np.array([day_of(2000 + day.first, day.second, day.year % 100) for day in days])
    year_last = np.array([_to_day(day, day_first, None) for day in days])
    return bool(2 * np.ptp(year_first) < np.ptp(year_last))


def _refuse_missing_years(table: Table, name: str, days: Days, show: Callable[[Spelling], str]) -> None:
    """Mar-22 is a month, unless the column reads better as days without a year."""
    short = [day for day in days if day.form is Form.SHORT_MONTH]
    months = np.unique([12 * day.year + day.first for day in short])
    if len(months) > 1 and np.median(np.diff(months)) > 3:
        raise InputError(
            f"{table.origin}: the dates in {name} seem to have no year: {show(short[0])}. Write them as 2021-03-15."
        )
