"""The times of a table: down its columns, or across its header."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from episwarm.data.layout.table import Table, column_at, find_column
from episwarm.data.source import Source
from episwarm.data.time.calendar import day_of
from episwarm.data.time.date_column import Times
from episwarm.data.time.find_columns import date_columns, find_columns
from episwarm.data.time.in_header import Across, read_across
from episwarm.data.time.row_times import name_of, read_column, read_parts
from episwarm.errors import InputError

_KEYS = ("dates", "weeks", "decimal", "begins", "as_of", "count", "repeats", "irregular")  # that bear on the times


@dataclass(frozen=True)
class Timeline:
    """A time for each row, read from `columns`; or, if `across`, for each of `columns`, read from the header."""

    columns: tuple[int, ...]
    times: Times
    across: Across | None = None


def read_timeline(table: Table, source: Source) -> Timeline:
    """The times of a whole table, whichever rows are selected later."""
    time = source.time if source.time is None or isinstance(source.time, str) else tuple(source.time)
    keys = [getattr(source, key) for key in _KEYS]
    return table.keep(("timeline", time, *keys), lambda: _as_periods(table, source, _read(table, source)))


def _read(table: Table, source: Source) -> Timeline:
    if source.time is None and (across := read_across(table, source)):
        return Timeline(across.columns, across.times, across)
    columns, doubts = find_columns(table, source) if source.time is None else (_given_columns(table, source.time), [])
    times = read_column(table, source, columns[0]) if len(columns) == 1 else read_parts(table, source, columns)
    if source.time is None and _begins_weeks(table, source, columns[0], times):
        times = replace(times, period="week")
    notes = (f"Time is in {name_of(table, columns)}.", *times.notes)
    return Timeline(columns, replace(times, notes=notes, warnings=(*doubts, *times.warnings)))


def _given_columns(table: Table, time: str | tuple[str, ...]) -> tuple[int, ...]:
    if isinstance(time, str):
        time = tuple(time.split(",")) if time.count(",") < 3 and find_column(table, time) is None else (time,)
    if not 1 <= len(time) <= 3:
        raise InputError(f"{table.origin}: 'time' must be one column, or those of a year and its week or month.")
    return tuple(column_at(table, name) for name in time)


def _begins_weeks(table: Table, source: Source, column: int, times: Times) -> bool:
    """Whether another column has the date six days later, in every row."""
    for other in set(date_columns(table, source)) - {column} if times.dated and not times.period else ():
        with suppress(InputError):
            lengths = read_column(table, source, other).values - times.values
            if set(np.unique(lengths[~np.isnan(lengths)])) == {6}:
                return True
    return False


def _as_periods(table: Table, source: Source, timeline: Timeline) -> Timeline:
    """With the period that `begins` gives to each date."""
    times, period = timeline.times, source.begins
    if period is None or period == times.period:
        return timeline
    values, subject = times.values, f'{table.origin}: begins = "{period}" is for dates that begin a {period}'
    if times.period:
        raise InputError(f"{subject}, but the times are {times.period}s. Remove it.")
    if not times.dated:
        if period != "year" or ((values % 1 > 0) | (values < 1500) | (values > 2200)).any():
            raise InputError(f"{subject}, but the times are numbers. Remove it, or give dates.")
        values = np.array([np.nan if np.isnan(year) else day_of(int(year), 1, 1) for year in values])
    notes = (*times.notes, f"Each row covers the {period} that begins on its date.")
    times = replace(times, values=np.floor(values), dated=True, period=period, notes=notes, utc_offsets=None)
    return replace(timeline, times=times)
