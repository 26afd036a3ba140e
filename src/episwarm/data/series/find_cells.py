"""Which cells of a table make up one series, each with its time."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Ints
from episwarm.data.cells import MARK, NUMBER, TEXT, text_of
from episwarm.data.layout.table import Table, column_at, find_column, squeeze
from episwarm.data.numbers import Numbers
from episwarm.data.series.oddities import find_mixed_regions
from episwarm.data.series.points import Points, timed_rows, whole_days
from episwarm.data.series.selection import groups_of, select_rows, unlabelled_below
from episwarm.data.series.totals import without_totals
from episwarm.data.source import Source, setting
from episwarm.data.time.timeline import Timeline, read_timeline
from episwarm.data.words import is_total
from episwarm.errors import InputError, listed


@dataclass(frozen=True)
class Choice:
    """A series' name and columns. `source` has any `where` or `time` that its name implies."""

    name: str
    columns: tuple[int, ...]
    source: Source
    timeline: Timeline
    warnings: tuple[str, ...] = ()

    def unlabelled(self, table: Table) -> set[int]:
        """The columns that hold times or values, and so tell no regions or ages apart."""
        down = self.timeline.across.down if self.timeline.across else None
        published = None if self.source.as_of is None else column_at(table, self.source.as_of)
        return {at for at in (*self.columns, *self.timeline.columns, down, published) if at is not None}


def choose(table: Table, source: Source, column: str | None) -> Choice:
    """The series of that name: a column or, where the times run across, a row or a set of columns."""
    timeline = read_timeline(table, source)
    across = timeline.across
    if across and across.down is not None and column is not None and column in _whole_names(table, column):
        # One month over the years, or one year over its weeks.
        return choose(table, replace(source, time=table.columns[across.down]), column)
    if across:
        return _choose_across(table, source, timeline, column)
    if column is not None:
        at = column_at(table, column, [at for at in table.mostly(NUMBER) if at not in timeline.columns])
        return Choice(table.columns[at], (at,), source, timeline)
    used = {*timeline.columns, *(column_at(table, name) for name in [*source.where, source.as_of] if name)}
    options = [at for at in table.mostly(NUMBER) if at not in used]
    if len(options) > 1 and table.headed and not table.headings[0]:  # row names
        options = [at for at in options if at]
    if len(options) == 1:
        return Choice(table.columns[options[0]], (options[0],), source, timeline)
    names = listed((table.columns[at] for at in options), 30)
    cause = f"several columns of numbers: {names}. Name one with --column" if options else "no column of numbers"
    raise InputError(f"{table.origin} has {cause}. If each row is one case, {setting('count', 'day', 'week')}.")


def _whole_names(table: Table, column: str) -> list[str]:
    return [column for name in table.columns if squeeze(name) == squeeze(column)]


def _choose_across(table: Table, source: Source, timeline: Timeline, column: str | None) -> Choice:
    assert timeline.across is not None
    keys, wanted = list(map(squeeze, timeline.across.series)), squeeze(column or "")
    names, sizes = dict(zip(keys, timeline.across.series, strict=True)), Counter(keys)
    if not (wanted and sizes[wanted] > 1):
        named_row = _row_named(table, source, timeline, column) if column else {}
        if column and not named_row and _whole_names(table, column):
            raise InputError(
                f"{table.origin}: the times are the columns, so '{column}' is not a series. "
                "Leave the column out, and choose a row with 'where' (--where COLUMN=VALUE)."
            )
        source = replace(source, where={**source.where, **named_row})
        wanted, *others = [key for key in sizes if sizes[key] > 1] or list(sizes)
        if others and "" not in (wanted, *others):
            known = listed(names[key] for key in (wanted, *others))
            raise InputError(f"{table.origin} has several series across its columns: {known}. Name one with --column.")
        wanted = "" if others else wanted
    columns = tuple(at for at, key in zip(timeline.columns, keys, strict=True) if key == wanted)
    lone = [
        table.columns[at] for at, key in zip(timeline.columns, keys, strict=True) if sizes[key] == 1 and key != wanted
    ]
    lone = [name for name in lone if not is_total(name)]
    doubts = (f"{table.origin}: skipped the columns that are not named like the other times: {listed(lone)}.",)
    return Choice(column or names[wanted] or "value", columns, source, timeline, doubts if lone else ())


def _row_named(table: Table, source: Source, timeline: Timeline, name: str) -> dict[str, str]:
    """The condition that picks the rows labelled so. Where there are none, the name is only the series' own."""
    asked = {find_column(table, key) for key in source.where}
    for at in table.mostly(TEXT):
        if at not in timeline.columns and table.columns[at] not in asked:
            labels = table.keep(("labels", at), lambda at=at: {squeeze(x): x for x in groups_of(table, at).names})  # type: ignore[misc]
            if squeeze(name) in labels:
                return {table.columns[at]: labels[squeeze(name)]}
    return {}


def gather(table: Table, choice: Choice, numbers: Numbers) -> tuple[Points, list[str]]:
    """The selected cells that have a time, in order of time, and warnings about the rows."""
    source, timeline, columns = choice.source, choice.timeline, choice.columns
    rows, warnings = select_rows(table, source), list[str]()
    if timeline.across is None:
        rows, warnings = timed_rows(table, timeline, rows)
        warnings += unlabelled_below(table, source, rows)
    elif (table.codes[rows][:, columns] == table.codes[rows[0], columns]).all():
        # A total that only repeats the one other row is no second series.
        rows, warnings = without_totals(table, source, rows)
    times = timeline.times.take(_positions(timeline, rows, columns))
    points = Points(
        times.values,
        numbers.values[rows].ravel(),
        np.repeat(rows, len(columns)),
        np.tile(columns, len(rows)),
        numbers.unreadable[rows].ravel(),
    )
    if (untimed := np.isnan(times.values)).any():
        warnings += _without_time(table, timeline, points.take(untimed), bool(untimed.all()))
        points, times = points.take(~untimed), times.take(np.flatnonzero(~untimed))
    points = replace(points, time=whole_days(times))
    if timeline.across is None:
        warnings += find_mixed_regions(table, timeline, points)
    return points.take(np.lexsort((times.values, points.time))), warnings


def _positions(timeline: Timeline, rows: Ints, columns: tuple[int, ...]) -> Ints:
    """Where the timeline has the time of each cell, row by row."""
    if timeline.across is None:
        return rows
    kinds = np.zeros_like(rows) if timeline.across.of_row is None else timeline.across.of_row[rows]
    return np.ravel(kinds[:, None] * len(timeline.columns) + np.searchsorted(timeline.columns, columns))


def _without_time(table: Table, timeline: Timeline, lost: Points, every: bool) -> list[str]:
    """Of cells whose row and column make no time together."""
    assert timeline.across is not None
    assert timeline.across.down is not None
    filled = lost.take(table.kinds[lost.rows, lost.columns] > MARK)
    if not len(filled.rows) and not every:
        return []
    first = lost if every else filled
    example = f"'{text_of(table.cell(first.rows[0], timeline.across.down))}' and '{table.columns[first.columns[0]]}'"
    if every:
        raise InputError(f"{table.origin}: {example} make no time. Name the time's column: {setting('time', 'NAME')}.")
    return [f"{table.origin}: skipped cells on {table.place(filled.rows)}: {example} make no time."]
