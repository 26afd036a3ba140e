"""Dates whose day and month were swapped wherever they could be, by a program that expected the other order."""

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.data.time.calendar import day_of, to_iso


def swapped(days: Floats) -> Floats:
    """Each day with its day and month changed over, where that is a date too."""
    parts = (map(int, to_iso(day).split("-")) for day in days)
    other = np.array([day_of(year, day, month) for year, month, day in parts])
    return np.where(np.isnan(other), days, other)


def find_swaps(days: Floats, converted: Bools) -> tuple[Floats, bool] | None:
    """Of distinct days in file order: what they were before a swap, and whether that is certain. None if no sign.

    `converted` marks the cells that are stored as dates, where the others were left as text.
    """
    if len(days) < 3:
        return None
    of_month = (days.astype("datetime64[D]") - days.astype("datetime64[D]").astype("datetime64[M]")).astype(int) + 1
    early = of_month <= 12
    before = days.copy()
    before[early] = swapped(days[early])
    if early.all():
        # The firsts of the months become the first twelve days of each January.
        monthly = len(days) > 12 and all(to_iso(day).endswith("-01") for day in before) and np.ptp(days) > 31
        return (before, False) if monthly else None
    now, then = np.diff(days), np.diff(before)
    if np.abs(then).sum() >= np.abs(now).sum():
        return None
    # A spreadsheet converts exactly those cells that make sense in its own order.
    if (converted == early).all():
        return before, True
    if (before != days).sum() < 2 or 3 * np.abs(then).sum() > np.abs(now).sum():
        return None
    if _in_order(then) and not _in_order(now):
        return before, True
    return (before, False) if (before != days).sum() > 2 else None


def _in_order(steps: Floats) -> bool:
    return bool((steps >= 0).all() or (steps <= 0).all())
