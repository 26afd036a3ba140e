"""Seasons such as 2022/23, within which the numbers of weeks or months start again at the new year."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from episwarm.data.time.date_cell import full_year

_SEASON = re.compile(r"(?:[^\W\d]+[ _]?){0,2}(\d{4}|\d\d) ?(?:[-–/_]|to) ?(\d{4}|\d\d)(?: [^\W\d]+){0,2}")


def first_year(text: str) -> int | None:
    """The year in which a season begins, or None if the text is no season."""
    found = _SEASON.fullmatch(text)
    return full_year(found[1]) if found and (int(found[1]) + 1) % 100 == int(found[2]) % 100 else None


def are_seasons(texts: Iterable[str]) -> bool:
    """Whether several cells are like 2010-11 and 2011-12, which would pass for months."""
    distinct = set(texts)
    return len(distinct) > 1 and all(map(first_year, distinct))


def start_in_order(numbers: Iterable[int], length: int) -> int | None:
    """The first number of a run such as 51, 52, 1, 2, written forwards or backwards. A year has `length` of them."""
    run = np.array(list(dict.fromkeys(numbers)))
    for ordered in (run, run[::-1]):
        steps = np.diff(ordered)
        falls = np.flatnonzero(steps < 0)
        wraps = len(falls) == 1 and -steps[falls[0]] > 0.7 * length and ordered[-1] < ordered[0]
        if wraps and ordered.max() <= length + 1:
            return int(ordered[0])
    return None


def calendar_years(seasons: Sequence[int], numbers: Sequence[int], length: int) -> list[int] | None:
    """The year of each week or month, from the first year of its season. None if nothing shows where seasons begin."""
    runs: dict[int, list[int]] = {}
    for season, number in zip(seasons, numbers, strict=True):
        runs.setdefault(season, []).append(number)
    starts = {season: start for season, run in runs.items() if (start := start_in_order(run, length))}
    usual = min(starts.values(), default=None) or _start_after_summer(numbers, length)
    if usual is None:
        return None
    return [season + (number < starts.get(season, usual)) for season, number in zip(seasons, numbers, strict=True)]


def _start_after_summer(numbers: Sequence[int], length: int) -> int | None:
    """Where the rows are in no telling order: the number after the longest stretch that has none."""
    used = np.unique(numbers)
    if used[0] > length / 2:
        return int(used[0])
    gaps = np.diff(used)
    around = used[0] + length - used[-1]
    return int(used[gaps.argmax() + 1]) if gaps.max(initial=0) > max(length / 10, around) else None
