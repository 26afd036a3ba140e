"""Warnings about a series that was read: negative counts, falling totals, missing values and gaps."""

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.data.points import Points
from episwarm.data.table import Table
from episwarm.data.window import show_time

_SHOWN = 3


def find_oddities(table: Table, name: str, points: Points, changes: Floats | None, dated: bool) -> list[str]:
    """`changes` are the differences of the points, where those are running totals."""

    def where(which: Bools) -> str:
        times = [show_time(time, dated) for time in points.time[which][:_SHOWN]]
        return f"{_some(times, int(which.sum()))} ({table.place(points.rows[which])})"

    subject, warnings = f"{table.origin}: '{name}'", []
    if (negative := points.values < 0).any():
        warnings.append(f"{subject} is negative at {where(negative)}, down to {points.values[negative].min():g}.")
    if changes is not None and (falling := changes < 0).any():
        warnings.append(f"{subject} is a running total but falls at {where(falling)}, which gives a negative count.")
    if (missing := np.isnan(points.values)).any():
        warnings.append(f"{subject} is missing at {'every time' if missing.all() else where(missing)}.")
    return warnings + _gaps(table, subject, points, dated)


def _gaps(table: Table, subject: str, points: Points, dated: bool) -> list[str]:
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
