"""One column of a table -> a series in time."""

from dataclasses import replace

import numpy as np

from episwarm.data.layout.table import Table
from episwarm.data.numbers import Numbers, read_numbers, refuse_unreadable
from episwarm.data.series.find_cells import Choice, choose, gather
from episwarm.data.series.line_list import count_rows
from episwarm.data.series.oddities import find_gaps, find_lost_marks, find_missing, find_negatives, find_strays
from episwarm.data.series.points import Points, settle_repeats
from episwarm.data.series.revisions import read_revisions
from episwarm.data.series.selection import check_widths
from episwarm.data.series.series import Series, Vintages, derived
from episwarm.data.series.totals import find_totals
from episwarm.data.source import Source
from episwarm.data.time.window import find_window, within


def read_series(table: Table, source: Source, column: str | None) -> Series:
    """The series in a column. Where times run across, `column` may name a row; else it is only the series' label."""
    series = count_rows(table, source, column) if source.count else _read_values(table, choose(table, source, column))
    return replace(series, warnings=table.warnings + series.warnings, notes=table.notes + series.notes)


def _read_values(table: Table, choice: Choice) -> Series:
    source, timeline, name, times = choice.source, choice.timeline, choice.name, choice.timeline.times
    numbers = read_numbers(table, choice.columns, source.decimal, source.blank)
    window = find_window(table.origin, source, times)
    cells, warnings = gather(table, choice, numbers)
    cells, vintages, doubts = _counted_once(table, choice, cells, window, numbers)
    cells = _within_window(table, cells, window, source.cumulative, times.dated)
    warnings += [*doubts, *check_widths(table, cells.rows)]
    _refuse_unreadable(table, cells, numbers)
    points, uneven = settle_repeats(table, source, timeline, cells)
    heading = (
        timeline.across.unit if timeline.across else table.columns[timeline.columns[0]] * (len(timeline.columns) == 1)
    )
    series = Series(
        name=name,
        origin=table.origin,
        time=points.time,
        dated=times.dated,
        values=points.values,
        rows=table.lines[points.rows],
        since=None,
        warnings=(),
        notes=(),
        time_column=heading,
        period=times.period,
        vintages=vintages,
    )
    if source.cumulative:
        series = derived(lambda totals: _new_counts(totals, window[0]), series)
    cells, points = cells.take(cells.time >= window[0]), points.take(points.time >= window[0])
    warnings += uneven
    if source.cumulative or not source.irregular:  # A measurement, unlike a count, may be negative.
        warnings += find_negatives(table, name, points, series.values if source.cumulative else None, times.dated)
    warnings += find_missing(table, source, name, cells, points, times.dated)
    if not source.irregular:
        warnings += find_lost_marks(table, source, name, cells) + find_strays(table, timeline, cells.time, cells.rows)
    gaps, notes = find_gaps(table, points, times.dated), [*times.notes, *numbers.notes]
    if vintages:  # In a record of releases, a time without a row is one for which nothing was published.
        notes += [f"The latest row for each time counts, of {len(np.unique(vintages.published)):,} releases.", *gaps]
    elif not source.irregular:
        warnings += gaps
    return replace(
        series, warnings=(*times.warnings, *choice.warnings, *numbers.warnings, *warnings), notes=tuple(notes)
    )


def _counted_once(
    table: Table, choice: Choice, cells: Points, window: tuple[float, float], numbers: Numbers
) -> tuple[Points, Vintages | None, list[str]]:
    """The cells without totals of the others, and without those that a later row revises."""
    source, used, warnings = choice.source, choice.unlabelled(table), list[str]()
    if source.as_of is not None:
        inside = within(table.origin, window, cells.time, choice.timeline.times.dated)
        _refuse_unreadable(table, cells.take(inside), numbers)
        cells = cells.take(cells.time <= window[1] if source.cumulative else inside)
    if source.repeats in ("sum", "mean"):
        latest = cells if source.as_of is None else read_revisions(table, source, choice.timeline, cells, used).latest
        totals, warnings = find_totals(table, source, latest, used)
        cells = cells.take(~totals[cells.rows])
    if source.as_of is None:
        return cells, None, warnings
    revisions = read_revisions(table, source, choice.timeline, cells, used)
    return revisions.latest, revisions.vintages, warnings + revisions.warnings


def _refuse_unreadable(table: Table, points: Points, numbers: Numbers) -> None:
    for at in np.flatnonzero(points.unreadable)[:1]:
        raise refuse_unreadable(table, points.rows[at], points.columns[at], numbers.decimal)


def _within_window(table: Table, points: Points, window: tuple[float, float], cumulative: bool, dated: bool) -> Points:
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
