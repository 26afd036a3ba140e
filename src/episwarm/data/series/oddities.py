"""Warnings about a series that was read: odd values, missing ones, stray times and gaps."""

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.data.cells import TEXT, quoted, text_of
from episwarm.data.layout.table import Table
from episwarm.data.numbers import is_blank
from episwarm.data.series.points import Points
from episwarm.data.series.selection import groups_of
from episwarm.data.source import Source, setting
from episwarm.data.time.swapped_dates import swapped
from episwarm.data.time.timeline import Timeline
from episwarm.data.time.window import show_time
from episwarm.data.words import is_withheld

_SHOWN = 3
_YEAR = 365.25


def _where(table: Table, points: Points, which: Bools, dated: bool) -> str:
    times = np.unique(points.time[which])
    return (
        f"{_some([show_time(time, dated) for time in times[:_SHOWN]], len(times))} ({table.place(points.rows[which])})"
    )


def find_negatives(table: Table, name: str, points: Points, changes: Floats | None, dated: bool) -> list[str]:
    """`changes` are the differences of the points, where those are running totals."""
    subject, warnings = f"{table.origin}: '{name}'", []
    if (negative := points.values < 0).any():
        lowest = points.values[negative].min()
        warnings.append(f"{subject} is negative at {_where(table, points, negative, dated)}, down to {lowest:g}.")
    if changes is not None and (falling := changes < 0).any():
        where = _where(table, points, falling, dated)
        warnings.append(f"{subject} is a running total but falls at {where}, which gives a negative count.")
    return warnings


def find_missing(table: Table, source: Source, name: str, cells: Points, points: Points, dated: bool) -> list[str]:
    """Why values are missing. `points` are the `cells` once those of one time are combined."""
    absent = cells.take(np.isnan(cells.values))
    written, which = table.distinct(table.codes[absent.rows, absent.columns])
    withheld = np.array([is_withheld(text_of(cell), among_counts=True) for cell in written], bool)[which]
    blank = np.array(list(map(is_blank, written)), bool)[which]
    subject, warnings = f"{table.origin}: '{name}'", []
    if withheld.any():
        where, example = _where(table, absent, withheld, dated), quoted(written[which[withheld][0]])
        warnings.append(
            f"{subject} is withheld at {where}, as {example}, and read as missing. Where small counts are left out, "
            "a fit tends to run high."
        )
    # An empty cell is no oddity where it is a withdrawal, or a sample that was not taken.
    unknown = ~withheld & ~(blank & (source.as_of is not None or source.irregular))
    may_be_zero = (blank & unknown).any() and source.blank is None and not source.cumulative
    if source.repeats == "mean" and not may_be_zero:
        unknown &= np.isin(absent.time, points.time[np.isnan(points.values)])
    elif source.repeats in ("first", "last"):
        unknown &= np.isin(absent.rows, points.rows)
    if unknown.any():
        where = (
            "every time"
            if np.isnan(points.values).all() and not withheld.any()
            else _where(table, absent, unknown, dated)
        )
        hint = f" If a dash or an empty cell means zero, {setting('blank', 'zero')}." if may_be_zero else ""
        warnings.append(f"{subject} is missing at {where}.{hint}")
    return warnings


def find_lost_marks(table: Table, source: Source, name: str, cells: Points) -> list[str]:
    """Counts such as 990, 1.234, 1.35, where a spreadsheet took a thousands mark for a decimal point."""
    cells = cells.take((cells.values > 0) & (cells.values < 1e15))
    values = cells.values
    thousandths, broken = np.round(values * 1000, 6), values % 1 > 0
    if source.decimal == "." or not broken.any() or (thousandths % 1).any() or values[~broken].max(initial=0) < 100:
        return []
    if not 1 < values[broken].min() <= values[broken].max() < 1000:
        return []
    # Beside the whole numbers next to them, they are nearer the mark as thousands.
    edges = np.flatnonzero(np.diff(broken))
    ratios = np.log10(values[edges] / values[edges + 1]) * np.where(broken[edges], -1, 1)
    among_others = len(np.unique(cells.time)) < len(values) and broken.mean() < 0.5 and (thousandths[broken] % 10).any()
    if (ratios > 1.5).mean() < 0.5 and not among_others:
        return []
    value = values[broken][0]
    return [
        f"{table.origin}, {table.place(cells.rows[broken])}: '{name}' has fractions among whole numbers, so a "
        f"thousands mark may have become a decimal point: {value:g} is read as it stands, but may be "
        f"{1000 * value:.0f}. Correct the cells or, if they are right, {setting('decimal', '.')}."
    ]


def find_strays(table: Table, timeline: Timeline, time: Floats, rows: Ints) -> list[str]:
    """A few dates that lie far from the rest, or from their neighbours in the file, as a mistyped year does."""
    if not timeline.times.dated or len(days := np.unique(np.floor(time))) < 3:
        return []
    steps, few = np.diff(days), max(1, len(days) // 10, min(2, len(days) // 3))
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    far = np.flatnonzero(steps > max(10 * usual, 25))
    first = days[max((at + 1 for at in far if at < few), default=0)]
    last = days[min((at for at in far if at >= len(steps) - few), default=-1)]
    outside = np.flatnonzero((time < first) | (time >= last + 1))
    # Months away, a date is odd only if it would fit with its day and month changed over.
    other = swapped(np.floor(time[outside]).clip(-700_000, 2_900_000))
    fits = (other >= first - 2 * usual) & (other <= last + 2 * usual)
    distant = np.maximum(first - time[outside], time[outside] - last) > max(0.8 * _YEAR - (last - first), _YEAR / 2)
    strays = outside[fits | distant]
    if not len(strays) and timeline.across is None:
        strays = _out_of_step(time, rows, usual)
    if not len(strays):
        return []
    at = strays[0]
    written = "" if timeline.across else " ".join(text_of(table.cell(rows[at], column)) for column in timeline.columns)
    shown = show_time(time[at], True)
    cause = "Day and month may be swapped" if fits.any() and not distant.any() else "A year may be mistyped"
    return [
        f"{table.origin}, {table.place(rows[strays])}: {shown}{f' ({quoted(written)})' * (written not in ('', shown))} "
        f"is far from the dates around it. {cause}: correct it, or leave it out with 'from' and 'to' (--from, --to)."
    ]


def _out_of_step(time: Floats, rows: Ints, usual: float) -> Ints:
    """In a file that is in order otherwise, the rows that are whole years away from the row on either side."""
    order = np.argsort(rows, kind="stable")
    steps = np.diff(time[order])
    near, leaps = np.abs(steps) <= 2 * usual, np.abs(steps) > 0.9 * _YEAR
    off = np.abs((steps + _YEAR / 2) % _YEAR - _YEAR / 2)
    returns = leaps[:-1] & leaps[1:] & (np.abs(steps[:-1] + steps[1:]) <= 3 * usual) & (off[1:] <= 2 * usual + 1)
    # Or the year was not changed at the new year, and all the rows from there on are a year early.
    early = (
        (steps > -_YEAR - 1) & (steps < 2 * usual - _YEAR) & (leaps.sum() == 1) & (len(np.unique(time)) == len(time))
    )
    odd = np.append(returns, False) | early
    return order[1:][np.flatnonzero(odd & (usual < 40) & (near.mean() > 0.7))]


def find_mixed_regions(table: Table, timeline: Timeline, points: Points) -> list[str]:
    """A warning about times of day that would join several regions into one series."""
    time = points.time
    if timeline.times.dated and (time % 1).any():
        for column in table.mostly(TEXT):
            groups = groups_of(table, column).of_row[points.rows]
            pairs = np.floor(time) * len(table.lines) + groups
            if len(np.unique(pairs)) == len(time) > 2 * len(np.unique(groups)):
                return [
                    f"{table.origin}: the rows of each day differ in column '{table.columns[column]}', but are read "
                    "as one series with several times a day. To choose among them, use 'where' (--where)."
                ]
    return []


def find_gaps(table: Table, points: Points, dated: bool) -> list[str]:
    """One sentence on all the gaps. It names no column, so that the series of one file share it."""
    steps = np.diff(points.time)
    if len(steps) < 2:
        return []
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    # The margin lets months and years differ in length.
    gaps = np.flatnonzero(steps / 1.5 > usual)
    if not len(gaps):
        return []
    if len(gaps) > 2 and 2 * np.isclose(steps, usual, rtol=0.11).sum() <= len(steps):
        unit = " days" * dated
        return [f"{table.origin} is sampled irregularly: its rows are {steps.min():g} to {steps.max():g}{unit} apart."]
    spans = [f"{show_time(points.time[at], dated)} to {show_time(points.time[at + 1], dated)}" for at in gaps[:_SHOWN]]
    unit = (" day" if usual == 1 else " days") if dated else ""
    return [
        f"{table.origin} has {'a gap' if len(gaps) == 1 else 'gaps'} from {_some(spans, len(gaps))} "
        f"(next to {table.place(points.rows[gaps + 1])}); the usual spacing is {usual:g}{unit}."
    ]


def _some(shown: list[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - len(shown)} more" if count > len(shown) else "")
