"""A line list -> the number of its rows in each day or week."""

from dataclasses import replace

import numpy as np

from episwarm.data.cells import DATE
from episwarm.data.formats.grid import check_size
from episwarm.data.layout.table import Table, column_at, find_column
from episwarm.data.series.oddities import find_strays
from episwarm.data.series.points import timed_rows
from episwarm.data.series.selection import check_widths, select_rows
from episwarm.data.series.series import Series
from episwarm.data.source import Source, setting
from episwarm.data.time.calendar import to_iso
from episwarm.data.time.timeline import read_timeline
from episwarm.data.time.window import find_window, within
from episwarm.errors import InputError


def count_rows(table: Table, source: Source, column: str | None) -> Series:
    """A line list's rows in each day or week that the file spans."""
    if source.as_of is not None or source.begins is not None:
        raise InputError(f"{table.origin}: 'count' counts rows, one a case, so it takes neither 'as_of' nor 'begins'.")
    named = None if column is None else find_column(table, column)
    if named and source.time is None and column_at(table, named) in table.mostly(DATE):
        source = replace(source, time=named)
    timeline = read_timeline(table, source)
    if timeline.across or source.cumulative or (named and column_at(table, named) not in timeline.columns):
        raise InputError(
            f"{table.origin}: 'count' counts rows, one a case, so it takes no column of values and no running totals. "
            f"To add up a column's values at each time, remove it and {setting('repeats', 'sum')}."
        )
    rows, warnings = timed_rows(table, timeline, select_rows(table, source))
    times, length = timeline.times, 7 if source.count == "week" else 1
    if times.period not in (None, "week"):
        raise InputError(f"{table.origin}: the times are {times.period}s, so rows cannot be counted by {source.count}.")
    if times.weeks and length == 1:
        raise InputError(f"{table.origin}: the times are weeks, so {setting('count', 'week')}.")
    # Day 0 was a Thursday, so day 3 was a Sunday and day 4 a Monday.
    zero = 0 if not times.dated or length == 1 else 3 if (times.weeks or source.weeks) == "mmwr" else 4
    span = table.keep(("span", id(timeline)), lambda: np.array([np.nanmin(times.values), np.nanmax(times.values)]))
    first, last = (int(time - zero) // length for time in np.floor(span))
    check_size(f"The count for each {source.count} of {table.origin}", rows=last - first + 1)
    bins = ((times.values[rows] - zero) // length - float(first)).astype(np.int64)
    time = zero + length * (float(first) + np.arange(last - first + 1.0))
    order = np.argsort(bins, kind="stable")
    next_case = rows[order][np.searchsorted(bins[order], np.arange(len(time))).clip(max=len(rows) - 1)]
    window = find_window(table.origin, source, times)
    kept = within(table.origin, window, time, times.dated)
    # Any row sets the span of the counts, whether or not `where` keeps it.
    inside = np.flatnonzero((times.values >= window[0]) & (times.values <= window[1]))
    warnings += find_strays(table, timeline, times.values[inside], inside)
    if length == 7 and times.dated and not times.weeks and kept[-1] and (days := int(span[1] - time[-1]) + 1) < 7:
        warnings.append(
            f"{table.origin}: the last case is on day {days} of the week from {to_iso(time[-1])}, so that week's count "
            "may be too low. If it is incomplete, leave it out with 'to' (--to)."
        )
    begins = {0: "", 3: ", from Sunday", 4: ", from Monday"}[zero]
    return Series(
        named or column or "count",
        table.origin,
        time[kept],
        times.dated,
        np.bincount(bins, minlength=len(time)).astype(float)[kept],
        table.lines[next_case][kept],
        None,
        (*times.warnings, *warnings, *check_widths(table, rows)),
        (*times.notes, f"Rows are counted by {source.count}{begins}."),
        period="week" if length == 7 and times.dated else None,
    )
