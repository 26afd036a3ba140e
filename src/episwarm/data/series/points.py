"""The selected cells of a table with their times, before they are settled into a series."""

from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.data.cells import DATE, MARK, NUMBER, TEXT, quoted, text_of
from episwarm.data.layout.table import Table
from episwarm.data.series.selection import groups_of
from episwarm.data.source import Source, setting
from episwarm.data.time.date_column import Times
from episwarm.data.time.row_times import name_of
from episwarm.data.time.timeline import Timeline
from episwarm.data.time.window import show_time
from episwarm.data.words import is_total, units_in
from episwarm.errors import InputError, listed


@dataclass(frozen=True)
class Points:
    """Parallel arrays; `rows` and `columns` are positions in the table."""

    time: Floats
    values: Floats
    rows: Ints
    columns: Ints
    unreadable: Bools

    def take(self, which: Ints | Bools) -> "Points":
        """Some of the points."""
        return Points(
            self.time[which], self.values[which], self.rows[which], self.columns[which], self.unreadable[which]
        )


def label_columns(table: Table, points: Points, used: set[int], slots: Floats | Ints) -> list[int]:
    """The columns that could tell apart the points in one slot: those of text first, then by their number of labels."""
    # A column with far more values than a slot has points is a measurement.
    most, texts = 2 * np.unique(slots, return_counts=True)[1].max(), table.mostly(TEXT)
    sizes = {at: len(np.unique(table.codes[points.rows, at])) for at in range(len(table.columns)) if at not in used}
    return sorted((at for at in sizes if 1 < sizes[at] <= most), key=lambda at: (at not in texts, sizes[at]))


def timed_rows(table: Table, timeline: Timeline, rows: Ints) -> tuple[Ints, list[str]]:
    """The rows whose time can be read, and warnings about the others."""
    untimed = np.isnan(timeline.times.values[rows])
    if not untimed.any():
        return rows, []
    name, lost = name_of(table, timeline.columns), rows[untimed]
    empty = (table.kinds[np.ix_(lost, np.array(timeline.columns))] <= MARK).all(axis=1)
    texts = [" ".join(text_of(table.cell(row, at)) for at in timeline.columns).strip() for row in lost]
    total = np.array([is_total(text) for text in texts])
    odd = ~empty & ~total
    with_digits = sum(any(map(str.isdigit, text)) for text in texts)
    if untimed.all() or with_digits > max(len(rows) / 3, 3):
        at = int(odd.argmax())
        raise InputError(
            f"{table.origin}, {table.place([lost[at]])}: {quoted(texts[at])} in {name} is not a time. Write times as "
            f"numbers or as dates such as 2021-03-15, or name another column: {setting('time', 'NAME')}."
        )
    reasons = (
        (total, "totals"),
        (empty, f"no time in {name}"),
        (odd, f"{quoted(texts[int(odd.argmax())])} in {name} is not a time"),
    )
    return rows[~untimed], [
        f"{table.origin}: skipped {table.place(lost[at])}: {why}." for at, why in reasons if at.any()
    ]


def whole_days(times: Times) -> Floats:
    """Timestamps as days, unless there are several a day as a rule. Then a change of clocks is taken out."""
    if not times.dated:
        return times.values
    steps = np.diff(np.unique(times.values))
    days = np.floor(times.values)
    if len(np.unique(days)) > len(steps) or np.median(steps) > 0.75:
        return days
    return times.values if times.utc_offsets is None else times.values - times.utc_offsets + times.utc_offsets[0]


def settle_repeats(table: Table, source: Source, timeline: Timeline, points: Points) -> tuple[Points, list[str]]:
    """One point a time, from points sorted by time, by time of day and by their order in the file."""
    starts = np.flatnonzero(np.diff(points.time, prepend=-np.inf) > 0)
    if len(starts) == len(points.time):
        return points, []
    if source.repeats is None:
        raise _refuse_repeats(table, source, timeline, points)
    sizes = np.diff(starts, append=len(points.time))
    if source.repeats in ("first", "last"):
        return points.take(starts if source.repeats == "first" else starts + sizes - 1), []
    present = np.add.reduceat((~np.isnan(points.values)).astype(int), starts)
    sums = np.add.reduceat(np.nan_to_num(points.values), starts)
    # A mean can do without a missing part; a sum cannot, for that would count it as zero.
    known = present > 0 if source.repeats == "mean" else present == sizes
    values = np.where(known, sums / np.maximum(present, 1) if source.repeats == "mean" else sums, np.nan)
    settled = replace(points.take(starts), values=values)
    fewer = sizes < np.bincount(sizes).argmax()
    if source.repeats == "mean" or not fewer.any():
        return settled, []
    times = listed((show_time(time, timeline.times.dated) for time in settled.time[fewer]), 5)
    return settled, [f"{table.origin}: the sum is over fewer rows than usual at {times}."]


def _refuse_repeats(table: Table, source: Source, timeline: Timeline, points: Points) -> InputError:
    time = points.time[int((np.diff(points.time) == 0).argmax())]
    rows = points.rows[points.time == time]
    when = show_time(time, timeline.times.dated)
    combine = setting("repeats", "sum", "mean", "first", "last")
    if len(np.unique(rows)) == 1:
        return InputError(f"{table.origin} has several columns for {when}. To combine them, {combine}.")
    where = "" if timeline.across else f" in {name_of(table, timeline.columns)}"
    message = f"{table.origin} has several rows for {when}{where} ({table.place(rows)})."
    if not timeline.times.dated and "week" in units_in(where):
        message += ' If they span years, set time = ["YEAR", "WEEK"] in [data], or pass --time YEAR,WEEK.'
    for at in table.mostly(DATE) if source.as_of is None else ():
        if at not in timeline.columns and len(np.unique(table.codes[rows, at])) > 1:
            message += f" If later rows revise earlier ones, {setting('as_of', table.columns[at])}."
            break
    if labels := _distinguishing_columns(table, timeline, points, rows):
        name, groups = table.columns[labels[0]], groups_of(table, labels[0])
        values = [groups.names[group] for group in dict.fromkeys(groups.of_row[rows].tolist())]
        value = next(filter(None, values))
        others = f" and in {listed((table.columns[at] for at in labels[1:]), 3)}" if labels[1:] else ""
        message += (
            f" They differ in column '{name}' ({listed(map(quoted, values), 5)}){others}. To choose, set "
            f'where = {{ "{name}" = "{value}" }} in [data] (for `episwarm data`, --where "{name}={value}"). To fit or '
            f'forecast them all, add --by "{name}".'
        )
    count = "" if timeline.across else f" If each row is one case, {setting('count', 'day', 'week')}."
    return InputError(f"{message} To combine them, {combine}.{count}")


def _distinguishing_columns(table: Table, timeline: Timeline, points: Points, rows: Ints) -> list[int]:
    """The columns that tell rows of one time apart: those of text, else numbers that take as few values as codes do."""
    used = {*timeline.columns, *np.unique(points.columns).tolist(), timeline.across and timeline.across.down}
    spread = {at: len(np.unique(table.codes[rows, at])) for at in range(len(table.columns)) if at not in used}
    differing = sorted((at for at in spread if spread[at] > 1), key=lambda at: -spread[at])
    if texts := [at for at in differing if at in table.mostly(TEXT)]:
        return texts
    numbers = [at for at in differing if at in table.mostly(NUMBER)]
    return [at for at in numbers if len(np.unique(table.codes[points.rows, at])) <= len(rows) < len(points.rows)]
