"""A series in time, and its vintages: what was published of it, and when."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.data.source import Period
from episwarm.data.time.calendar import last_days
from episwarm.errors import InputError


@dataclass(frozen=True)
class Vintages:
    """Every value that a series has had: parallel arrays, in order of time and then of publication."""

    time: Floats
    published: Floats  # a whole day, or a number where the times are numbers
    values: Floats  # NaN where withdrawn
    rows: Ints
    since: Floats | None = None

    def take(self, which: Ints | Bools) -> "Vintages":
        """Some of the entries."""
        since = None if self.since is None else self.since[which]
        return Vintages(self.time[which], self.published[which], self.values[which], self.rows[which], since)


@dataclass(frozen=True)
class Series:
    """Values at ascending, unique times: numbers or, when `dated`, days since 1970-01-01."""

    name: str
    origin: str
    time: Floats
    dated: bool
    values: Floats  # NaN where missing
    rows: Ints  # the line or sheet row of each value, from 1; for a count of zero, that of the next case
    since: Floats | None  # for running totals, the time of the previous total
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    time_column: str = ""  # its heading, where the times are in one column
    period: Period | None = None  # where each time is the first day of a period that its row covers
    vintages: Vintages | None = None

    @property
    def ends(self) -> Floats:
        """The last day that each row covers."""
        return last_days(self.time, self.period)

    def by_last_day(self) -> "Series":
        """The same series, with each period dated by its last day, as a count with a plain date is."""
        if self.period is None:
            return self

        def moved(since: Floats | None) -> Floats | None:
            return None if since is None else last_days(since, self.period)

        if old := self.vintages:
            old = replace(old, time=last_days(old.time, self.period), since=moved(old.since))
        return replace(self, time=self.ends, since=moved(self.since), period=None, vintages=old)

    def as_of(self, day: float) -> "Series":
        """The series as it stood at the end of a day, perhaps with no rows. One without vintages never changes."""
        if self.vintages is None:
            return self
        known = self.vintages.take(self.vintages.published <= day)
        latest = known.take(np.diff(known.time, append=np.inf) > 0)
        return replace(
            self, time=latest.time, values=latest.values, rows=latest.rows, since=latest.since, vintages=known
        )


def derived(make: Callable[..., Series], *parts: Series) -> Series:
    """`make(*parts)`, with the vintages that come of applying it to the parts as they stood on each day."""
    series = make(*parts)
    days = [part.vintages.published for part in parts if part.vintages]
    if not days:
        return series
    changes, before = [], None
    for day in np.unique(np.concatenate(days)):
        try:
            now = make(*(part.as_of(day) for part in parts))
        except InputError:  # too few rows as yet
            continue
        since = np.full(len(now.time), np.nan) if now.since is None else now.since
        state = np.array([now.time, now.values, since])
        changes.append(
            Vintages(now.time, np.full(len(since), day), now.values, now.rows, since).take(_new(state, before))
        )
        before = state
    every = _in_order(changes)
    return replace(series, vintages=replace(every, since=None) if series.since is None else every)


def _new(state: Floats, before: Floats | None) -> Bools:
    """Which columns of (time, value, since) were not there before. Times are never taken away."""
    if before is None or not before.size:
        return np.ones(state.shape[1], bool)
    then = before[:, np.searchsorted(before[0], state[0]).clip(max=before.shape[1] - 1)]
    new: Bools = ((state != then) & ~(np.isnan(state) & np.isnan(then))).any(axis=0)
    return new


def _in_order(changes: Sequence[Vintages]) -> Vintages:
    every = Vintages(*(np.concatenate([getattr(one, key) for one in changes]) for key in Vintages.__annotations__))
    return every.take(np.argsort(every.time, kind="stable"))
