"""One column of a table -> a series in time."""

from dataclasses import replace

import numpy as np

from episwarm.data.cells import DATE, NUMBER
from episwarm.data.formats.grid import check_size
from episwarm.data.layout.table import Table, column_at, find_column
from episwarm.data.numbers import Numbers, read_numbers, refuse_unreadable
from episwarm.data.series.oddities import doubt_times, find_gaps, find_oddities
from episwarm.data.series.points import Points, settle_repeats, timed_rows, whole_days
from episwarm.data.series.revisions import read_revisions
from episwarm.data.series.selection import check_widths, select_rows, unlabelled_below, without_totals
from episwarm.data.series.series import Series, derived
from episwarm.data.source import Source, setting
from episwarm.data.time.calendar import to_iso
from episwarm.data.time.timeline import Timeline, read_timeline
from episwarm.data.time.window import find_window, within
from episwarm.errors import InputError, listed


def read_series(table: Table, source: Source, column: str | None) -> Series:
    """The series in a column. Where dates are the columns or rows are counted, `column` is only its label."""
    series = (_count_rows if source.count else _read_values)(table, source, column)
    return replace(series, warnings=table.warnings + series.warnings, notes=table.notes + series.notes)


def _read_values(table: Table, source: Source, column: str | None) -> Series:
    timeline = read_timeline(table, source)
    name, columns = _value_columns(table, source, timeline, column)
    dated = timeline.times.dated
    numbers = read_numbers(table, columns, source.decimal)
    points, warnings = _gather(table, source, timeline, columns, numbers)
    window = find_window(table.origin, source, timeline.times)
    vintages, withdrawn = None, np.zeros(0)
    if source.as_of is not None:
        inside = within(table.origin, window, points.time, dated)
        _refuse_unreadable(table, points.take(inside), numbers)
        points = points.take(points.time <= window[1] if source.cumulative else inside)
        revisions = read_revisions(table, source, timeline, points)
        points, vintages = revisions.latest, revisions.vintages
        withdrawn = points.time[np.isnan(points.values)]
        warnings += revisions.warnings
    points = _cut(table, points, window, source.cumulative, dated)
    warnings += check_widths(table, points.rows)
    _refuse_unreadable(table, points, numbers)
    points, uneven = settle_repeats(table, source, timeline, points)
    series = Series(
        name,
        table.origin,
        points.time,
        dated,
        points.values,
        table.lines[points.rows],
        None,
        (*timeline.times.warnings, *numbers.warnings, *warnings, *uneven),
        timeline.times.notes + numbers.notes,
        table.columns[timeline.columns[0]] if len(timeline.columns) == 1 else "",
        timeline.times.period,
        vintages,
    )
    if source.cumulative:
        series = derived(lambda totals: _new_counts(totals, window[0]), series)
    points = points.take(points.time >= window[0])
    odd = find_oddities(table, name, points, series.values if source.cumulative else None, dated, withdrawn)
    gaps = find_gaps(table, name, points, dated)
    if vintages is None:
        return replace(series, warnings=(*series.warnings, *odd, *gaps))
    # In a record of releases, a time without a row is one for which nothing was published.
    note = f"The latest row for each time counts, of {len(np.unique(vintages.published)):,} releases."
    return replace(series, warnings=(*series.warnings, *odd), notes=(*series.notes, note, *gaps))


def _refuse_unreadable(table: Table, points: Points, numbers: Numbers) -> None:
    for at in np.flatnonzero(points.unreadable)[:1]:
        raise refuse_unreadable(table, points.rows[at], points.columns[at], numbers.decimal)


def _value_columns(table: Table, source: Source, timeline: Timeline, column: str | None) -> tuple[str, tuple[int, ...]]:
    if timeline.wide:
        if column is not None and find_column(table, column):
            raise InputError(
                f"{table.origin}: the times are the columns, so '{column}' is not a series. "
                "Leave the column out, and choose a row with 'where' (--where COLUMN=VALUE)."
            )
        return column or "value", timeline.columns
    if column is not None:
        at = column_at(table, column)
        return table.columns[at], (at,)
    used = {*timeline.columns, *(column_at(table, name) for name in [*source.where, source.as_of] if name)}
    options = [at for at in table.mostly(NUMBER) if at not in used]
    if len(options) == 1:
        return table.columns[options[0]], (options[0],)
    names = listed((table.columns[at] for at in options), 30)
    cause = f"several columns of numbers: {names}. Name one with --column" if options else "no column of numbers"
    raise InputError(f"{table.origin} has {cause}. If each row is one case, {setting('count', 'day', 'week')}.")


def _gather(
    table: Table, source: Source, timeline: Timeline, columns: tuple[int, ...], numbers: Numbers
) -> tuple[Points, list[str]]:
    """The selected cells that have a time, in order of time, and warnings about the rows."""
    rows, warnings = select_rows(table, source), list[str]()
    if not timeline.wide:
        rows, warnings = timed_rows(table, timeline, rows)
        warnings += unlabelled_below(table, source, rows)
    if timeline.wide or source.repeats in ("sum", "mean"):
        rows, totals = without_totals(table, source, rows)
        warnings += totals
    times = timeline.times.take(np.tile(np.arange(len(columns)), len(rows)) if timeline.wide else rows)
    points = Points(
        whole_days(times),
        numbers.values[rows].ravel(),
        np.repeat(rows, len(columns)),
        np.tile(columns, len(rows)),
        numbers.unreadable[rows].ravel(),
    )
    if not timeline.wide:
        warnings += doubt_times(table, timeline, points)
    return points.take(np.lexsort((times.values, points.time))), warnings


def _cut(table: Table, points: Points, window: tuple[float, float], cumulative: bool, dated: bool) -> Points:
    """The points in the window; for running totals, from the last total before it."""
    kept = within(table.origin, window, points.time, dated)
    if cumulative:
        before = points.time < window[0]
        whole = np.setdiff1d(points.time[before], points.time[before & np.isnan(points.values) & ~points.unreadable])
        kept |= before & (points.time >= whole.max(initial=-np.inf))
    return points.take(kept)


def _new_counts(totals: Series, first: float) -> Series:
    """From a time on: each total less the previous one that is known."""
    known = np.flatnonzero(~np.isnan(totals.values))
    values, since = np.full((2, len(totals.time)), np.nan)
    values[known[1:]] = np.diff(totals.values[known])
    since[known[1:]] = totals.time[known[:-1]]
    kept = totals.time >= first
    return replace(totals, time=totals.time[kept], values=values[kept], rows=totals.rows[kept], since=since[kept])


def _count_rows(table: Table, source: Source, column: str | None) -> Series:
    """A line list's rows in each day or week that the file spans."""
    if source.as_of is not None or source.begins is not None:
        raise InputError(f"{table.origin}: 'count' counts rows, one a case, so it takes neither 'as_of' nor 'begins'.")
    named = None if column is None else find_column(table, column)
    if named and source.time is None and column_at(table, named) in table.mostly(DATE):
        source = replace(source, time=named)
    timeline = read_timeline(table, source)
    if timeline.wide or source.cumulative or (named and column_at(table, named) not in timeline.columns):
        raise InputError(
            f"{table.origin}: 'count' counts rows, one a case, so it takes no column of values and no running totals. "
            f"To add up a column's values at each time, remove it and {setting('repeats', 'sum')}."
        )
    rows, warnings = timed_rows(table, timeline, select_rows(table, source))
    times, length = timeline.times, 7 if source.count == "week" else 1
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
    kept = within(table.origin, find_window(table.origin, source, times), time, times.dated)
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
