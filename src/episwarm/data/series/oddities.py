"""Warnings about a series that was read: negative counts, falling totals, missing values and gaps."""

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.data.cells import TEXT
from episwarm.data.layout.table import Table
from episwarm.data.series.points import Points
from episwarm.data.series.selection import groups_of
from episwarm.data.time.timeline import Timeline, name_of
from episwarm.data.time.window import show_time

_SHOWN = 3


def find_oddities(
    table: Table, name: str, points: Points, changes: Floats | None, dated: bool, withdrawn: Floats
) -> list[str]:
    """`changes` are the differences of the points, where those are running totals. Withdrawn times are no oddity."""

    def where(which: Bools) -> str:
        times = [show_time(time, dated) for time in points.time[which][:_SHOWN]]
        return f"{_some(times, int(which.sum()))} ({table.place(points.rows[which])})"

    subject, warnings = f"{table.origin}: '{name}'", []
    if (negative := points.values < 0).any():
        warnings.append(f"{subject} is negative at {where(negative)}, down to {points.values[negative].min():g}.")
    if changes is not None and (falling := changes < 0).any():
        warnings.append(f"{subject} is a running total but falls at {where(falling)}, which gives a negative count.")
    if (missing := np.isnan(points.values) & ~np.isin(points.time, withdrawn)).any():
        warnings.append(f"{subject} is missing at {'every time' if missing.all() else where(missing)}.")
    return warnings


def doubt_times(table: Table, timeline: Timeline, points: Points) -> list[str]:
    """Warnings about times, in file order, that sorting would join into a wrong series."""
    time, name = points.time, name_of(table, timeline.columns)
    if not timeline.times.dated:
        falls = np.flatnonzero(np.diff(time) < 0)
        if len(falls) == 1 and time[falls[0]] in (12, 52, 53) and time[falls[0] + 1] == 1:
            return [
                f"{table.origin}, {table.place(points.rows[falls + 1])}: {name} starts again at 1, and the rows from "
                "there are sorted to the front. If a new year begins there, add a column of years."
            ]
    elif (time % 1).any():
        for column in table.mostly(TEXT):
            groups = groups_of(table, column).of_row[points.rows]
            pairs = np.floor(time) * len(table.lines) + groups
            if len(np.unique(pairs)) == len(time) > 2 * len(np.unique(groups)):
                return [
                    f"{table.origin}: the rows of each day differ in column '{table.columns[column]}', but are read "
                    "as one series with several times a day. To choose among them, use 'where' (--where)."
                ]
    return []


def find_gaps(table: Table, name: str, points: Points, dated: bool) -> list[str]:
    """One sentence on all the times at which a row is due and there is none."""
    subject = f"{table.origin}: '{name}'"
    steps = np.diff(points.time)
    if len(steps) < 2:
        return []
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    # The margin lets months and years differ in length.
    gaps = np.flatnonzero(steps / 1.5 > usual)
    if not len(gaps):
        return []
    spans = [f"{show_time(points.time[at], dated)} to {show_time(points.time[at + 1], dated)}" for at in gaps[:_SHOWN]]
    unit = (" day" if usual == 1 else " days") if dated else ""
    return [
        f"{subject} has {'a gap' if len(gaps) == 1 else 'gaps'} from {_some(spans, len(gaps))} "
        f"(next to {table.place(points.rows[gaps + 1])}); the usual spacing is {usual:g}{unit}."
    ]


def _some(shown: list[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - len(shown)} more" if count > len(shown) else "")
