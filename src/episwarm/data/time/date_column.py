"""A column of dates -> days. Day or month first, month or week, ISO or MMWR: each is decided for the whole column."""

import math
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.data.cells import Cell, quoted, text_of
from episwarm.data.languages import languages_of, unaccented
from episwarm.data.layout.table import Table
from episwarm.data.source import Period, Source, Weeks, setting
from episwarm.data.time.calendar import SECONDS_A_DAY, day_of, to_iso, week_start
from episwarm.data.time.date_cell import BUDDHIST_YEARS, Form, Spelling, parse_date, words_of
from episwarm.data.time.seasons import are_seasons
from episwarm.data.time.swapped_dates import find_swaps
from episwarm.data.time.weeks import find_system, week_or_month
from episwarm.errors import InputError, listed

_WORDED = re.compile(r"[^\W\d_]{3}")
_THAI = re.compile("[ก-๛]")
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
    table: Table,
    source: Source,
    name: str,
    cells: Sequence[Cell],
    place: Callable[[int], str],
    heading: str = "",
    usual: Period = "month",
    example: str = "",
) -> Times:
    """The days of some cells, in file order. `name` and `place` locate all and one, for messages.

    `heading` may tell whether 2020-11 is a week or a month, `usual` is which it is if nothing does, and `example` is a
    week as the file has it, where the cells do not show that.
    """
    texts = list(map(text_of, cells))
    days, which, clock = _parse(texts, find_language(table, name, texts))

    def show(spelling: Spelling) -> str:
        return f"{quoted(cells[days[spelling]])} ({place(days[spelling])})"

    if are_seasons(texts[at] for at in days.values()):
        raise InputError(f"{table.origin}: {name} holds seasons, not times. Write each as one year or one date.")
    days, notes = _in_common_era(days, texts, " ".join([name, *table.columns]))
    warnings: list[str] = []
    day_first = True
    if either := [day for day in days if day.form is Form.EITHER]:
        written = [texts[days[day]] for day in either]
        day_first, warnings = _find_order(source, f"{table.origin}: the dates in {name}", either, written, show)
        notes.append(f"Dates are {'day' if day_first else 'month'}-first: {show(either[0])} is in {either[0].year}.")
    _refuse_missing_years(table, name, days, show)
    weekly, system = False, None
    if periods := {(day.year, day.first) for day in days if day.form is Form.PERIOD}:
        period, doubts = week_or_month(table, source, name, heading, periods, usual)
        weekly, warnings = period == "week", warnings + doubts
    forms = (Form.WEEK, Form.WEEKDAY, Form.PERIOD) if weekly else (Form.WEEK, Form.WEEKDAY)
    if weeks := {(day.year, day.first): texts[at] for day, at in days.items() if day.form in forms}:
        example = example or next(iter(weeks.values()))
        system, doubts = (source.weeks, []) if source.weeks else find_system(table, name, weeks, example)
        warnings += doubts
        notes.append(f"Weeks are {system.upper()} weeks, each dated by its first day.")
    elif periods:
        notes.append("Months are dated by their first day.")
    values = np.array([_to_day(day, day_first, system, weekly) for day in days])
    values, doubts = _unswapped(f"{table.origin}: day and month in {name}", list(days), values, show)
    offsets = clock[:, 1] if len(np.unique(clock[which >= 0, 1])) > 1 else None
    values = np.append(values, math.nan)[which] + clock[:, 0]
    return Times(values, True, system, tuple(notes), (*warnings, *doubts), offsets, _period(days, weekly))


def find_language(table: Table, name: str, texts: Sequence[str]) -> str:
    """The language of the month names: 'listopad' is October in Croatian, and November in Polish."""
    words = {word for text in texts if _WORDED.search(text) for word in words_of(unaccented(text)) if len(word) > 2}
    first, *others = languages_of(words - {"utc", "gmt", "week", "day", "total"})
    if others:
        raise InputError(
            f"{table.origin}: the month names in {name} ({listed(sorted(words), 3)}) are other months in other "
            "languages. Write the months as numbers, as in 2021-03-15."
        )
    return first


def _in_common_era(days: Days, texts: list[str], headings: str) -> tuple[Days, list[str]]:
    """In a Thai file, the year 67 is the Buddhist 2567. Years of four digits are turned already."""
    note = ["Buddhist years are turned into those of the common era."]
    if any(day.year + 543 in BUDDHIST_YEARS and str(day.year + 543) in texts[at] for day, at in days.items()):
        return days, note
    short = [day.year for day, at in days.items() if not re.search(r"\d{4}", texts[at])]
    if short and len(short) == len(days) and max(short) < 2000 and _THAI.search(headings + "".join(texts[:9])):
        return {day._replace(year=day.year + 600 - 543): at for day, at in days.items()}, note
    return days, []


def _unswapped(
    subject: str, days: list[Spelling], values: Floats, show: Callable[[Spelling], str]
) -> tuple[Floats, list[str]]:
    real = np.flatnonzero(~np.isnan(values) & np.isin([day.form for day in days], (Form.PLAIN, Form.EITHER)))
    if not (found := find_swaps(values[real], np.array([days[at].form is Form.PLAIN for at in real]))):
        return values, []
    before, certain = values.copy(), found[1]
    before[real] = found[0]
    changed = real[np.flatnonzero(found[0] != values[real])]
    first = f"{show(days[changed[0]])} {'is read as' if certain else 'may be'} {to_iso(before[changed[0]])}"
    return before if certain else values, [
        f"{subject} seem swapped in {len(changed)} of the dates, as a spreadsheet does where it expects the other "
        f"order: {first}. Check them against the source, and write them as 2021-03-15."
    ]


def _period(days: Days, weekly: bool) -> Period | None:
    """The kind of period that the cells name, if all name the same kind."""
    named: dict[Form, Period] = {Form.WEEK: "week", Form.QUARTER: "quarter", Form.PERIOD: "week" if weekly else "month"}
    named |= {Form.MONTH: "month", Form.SHORT_MONTH: "month"}
    kinds = {named.get(day.form) for day in days}
    return kinds.pop() if len(kinds) == 1 else None


def _parse(texts: Sequence[str], language: str) -> tuple[Days, Ints, Floats]:
    """The distinct days; which of them each cell has, or -1; and its time of day and offset from UTC, in days."""
    days: Days = {}
    numbers: dict[tuple[object, ...], int] = {}
    which, clock = array("q"), array("d")
    for at, text in enumerate(texts):
        spelling = parse_date(text, language)
        if spelling and (day := spelling[:4]) not in numbers:
            numbers[day] = len(days)
            days[Spelling(*day)] = at
        which.append(numbers[day] if spelling else -1)
        clock.extend(spelling[4:] if spelling else (0, 0))
    return days, np.array(which), np.array(clock).reshape(-1, 2) / SECONDS_A_DAY


def _to_day(day: Spelling, day_first: bool, system: Weeks | None = None, weekly: bool = False) -> float:
    if system and (day.form in (Form.WEEK, Form.WEEKDAY) or (weekly and day.form is Form.PERIOD)):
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
            "Day and month may have been swapped in some. Write them all one way, best as 2021-03-15."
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
    if len(days) < 3 or any(re.search(r"\d{4}", text) for text in texts):
        return False
    year_first = np.array([day_of(2000 + day.first, day.second, day.year % 100) for day in days])
    year_last = np.array([_to_day(day, day_first) for day in days])
    return bool(2 * np.ptp(year_first) < np.ptp(year_last))


def _refuse_missing_years(table: Table, name: str, days: Days, show: Callable[[Spelling], str]) -> None:
    """Mar-22 is a month, unless the column reads better as days without a year."""
    short = [day for day in days if day.form is Form.SHORT_MONTH]
    months = np.unique([12 * day.year + day.first for day in short])
    if len(months) > 1 and np.median(np.diff(months)) > 3:
        raise InputError(
            f"{table.origin}: the dates in {name} seem to have no year: {show(short[0])}. Write them as 2021-03-15."
        )
