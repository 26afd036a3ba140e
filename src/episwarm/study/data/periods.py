"""The period that each row of a series covers."""

from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.data import Series, derived
from episwarm.errors import InputError, listed
from episwarm.study.clock import Clock, period_starts


def as_counts(series: Series) -> Series:
    """A row that is labelled by a week, a month or a quarter covers that very period, to its last day."""

    def dated(one: Series) -> Series:
        moved = one.by_last_day()
        return moved if moved.since is not None else replace(moved, since=one.time - 1)

    return derived(dated, series) if series.period else series


def since_previous(series: Series) -> Series:
    """With each row covering all the time since the last one that has a value."""
    starts, known = period_starts(series).copy(), np.flatnonzero(np.isfinite(series.values))
    times = series.time[known]
    if not len(known):
        return series
    starts[known[1:]] = times[:-1]
    # The first has no row before it. With dates, the same day of the next week shows how much it covers.
    if series.dated and series.since is None and len(same := np.flatnonzero(times == times[0] + 7)):
        starts[known[0]] = times[same[0] - 1] - 7
    return replace(series, since=starts)


def is_count(series: Series, shape: str) -> bool:
    """Whether a parameter follows it as a rate. One made from running totals always does."""
    return shape == "count" or series.since is not None


def as_rate(series: Series, clock: Clock) -> tuple[Floats, Floats]:
    """The knots and levels of a step curve that spreads each count evenly over its period, and is 0 outside them."""
    known = np.isfinite(series.values)
    begins, ends = clock.from_data(period_starts(series))[known], clock.from_data(series.time)[known]
    # A row that comes early takes over where the one before ends, so that no count is lost.
    begins[1:] = np.maximum(begins[1:], ends[:-1])
    knots = np.union1d(begins, ends)
    levels = np.zeros(len(knots))
    levels[np.searchsorted(knots, begins)] = series.values[known] / (ends - begins)
    # A curve is flat before its first knot.
    return np.append(min(knots[0], clock.start) - (ends[0] - begins[0]), knots), np.append(0, levels)


def coverage(name: str, series: Series, shape: str, clock: Clock) -> list[str]:
    """A warning if the series that a parameter follows does not span the study."""
    if series.dated != (clock.origin is not None):
        raise InputError("its series and the study must both have dates, or neither.")
    if is_count(series, shape):
        return _uncovered(name, series, clock)
    first, last = clock.from_data(series.time[np.isfinite(series.values)])[[0, -1]]
    if first <= clock.start and last >= (clock.end or last):
        return []
    return [
        f"The series behind '{name}' runs only from {clock.show(first)} to {clock.show(last)}; "
        "it is held flat outside that."
    ]


def _uncovered(name: str, series: Series, clock: Clock) -> list[str]:
    """A warning for the stretches of the run in which a followed count has no row."""
    known = np.isfinite(series.values)
    begins, ends = clock.from_data(period_starts(series))[known], clock.from_data(series.time)[known]
    end = ends[-1] if clock.end is None else clock.end
    lows, highs = np.append(clock.start, ends).clip(clock.start, end), np.append(begins, end).clip(clock.start, end)
    gaps = [
        f"from {clock.show(a)} to {clock.show(b)}"
        for a, b in zip(lows, highs, strict=True)
        if b - a > 1e-9 * (end - clock.start)
    ]
    return [f"The series behind '{name}' has no count {listed(gaps, 3)}; it is taken as 0 there."] if gaps else []
