"""Model time, and its tie to the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.data import Series
from episwarm.data.time.calendar import to_days, to_iso
from episwarm.errors import InputError
from episwarm.study.document import Document
from episwarm.study.schema.model import TimeTable

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
# Calendar months, quarters and years differ in length, yet each is one reporting period.
_CALENDAR_PERIODS = ((28, 31), (89, 92), (365, 366))
_LAST_DAY = 2_932_896  # 9999-12-31


@dataclass(frozen=True)
class Clock:
    start: float
    end: float | None  # None where neither [time] nor data give one
    unit: str | None
    origin: float | None  # With dates: the day, counted from 1970-01-01, at which t = 0.

    def from_data(self, time: Floats) -> Floats:
        return time if self.origin is None else (time - self.origin) / DAYS[str(self.unit)]

    def time(self, moment: float | str) -> float:
        """t for a number (which is t already) or an ISO date."""
        if not isinstance(moment, str):
            return moment
        days = to_days(moment)
        if self.origin is None:
            raise InputError(f"{moment} is a date, but the study's times are numbers. Give [time] start as a date.")
        return (days - self.origin) / DAYS[str(self.unit)]

    def days(self, times: Floats) -> Floats:
        """Days since 1970-01-01, to the second. Only for a clock with dates."""
        assert self.origin is not None
        return np.round((self.origin + np.asarray(times) * DAYS[str(self.unit)]) * 86400) / 86400

    def dates(self, times: Sequence[float] | Floats) -> list[str] | None:
        if self.origin is None:
            return None
        return [to_iso(min(day, _LAST_DAY)) for day in self.days(np.asarray(times)).tolist()]

    def periods_from(self, time: float, period: float, count: int) -> Floats:
        """`time` and the next `count` reporting times. Monthly, quarterly and yearly rows follow the calendar."""
        days = period * DAYS[str(self.unit)] if self.origin is not None else 0
        if not any(shortest <= round(days, 3) <= longest for shortest, longest in _CALENDAR_PERIODS):
            return time + period * np.arange(count + 1.0)
        today = np.datetime64(int(self.days(np.array(time))), "D")
        months = today.astype("datetime64[M]") + round(days / DAYS["month"]) * np.arange(count + 1)
        firsts, lasts = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]") - 1
        dates = lasts if today == lasts[0] else np.minimum(firsts + (today - firsts[0]), lasts)
        return self.from_data(dates.astype(np.float64))

    def show(self, time: float) -> str:
        dates = self.dates([time])
        return dates[0][:10] if dates else f"t = {time:.6g}"


def usual_spacing(time: Floats) -> float:
    """The commonest gap between rows; the shortest of them in a tie."""
    gaps = np.diff(time)
    if not len(gaps):
        return np.nan
    _, first, counts = np.unique(np.round(np.log(gaps), 6), return_index=True, return_counts=True)
    return float(gaps[first[counts.argmax()]])


def period_starts(series: Series) -> Floats:
    """Where the reporting period of each row begins, in the series' own time."""
    if series.since is not None:
        return series.since
    period = usual_spacing(series.time)
    if np.isnan(period):
        raise InputError(f"{series.origin} has a single row, which does not show how long a reporting period is.")
    shortest, longest = period * (1 - 1e-5), period * (1 + 1e-5)
    for band in _CALENDAR_PERIODS if series.dated else ():
        if band[0] <= period <= band[1]:
            shortest, longest = band
    previous = np.append(-np.inf, series.time[:-1])
    gaps = series.time - previous
    return np.where((shortest <= gaps) & (gaps <= longest), previous, series.time - period)


def make_clock(
    document: Document, table: TimeTable, series: Sequence[Series], counted: Sequence[Series], zero: float | None = None
) -> Clock:
    """The clock for these data, of which `counted` are observed as incidence. t = 0 is the start, or the day `zero`."""
    dated = isinstance(table.start, str) or any(one.dated for one in series)
    if numeric := [one for one in series if dated and not one.dated]:
        raise document.error(
            ("time",), f"the times in {numeric[0].origin} are numbers, but others are dates. Use one kind throughout."
        )
    if dated and table.unit is None:
        raise document.error(("time",), 'the times are dates, so the rates need a unit: add unit = "day" or "week".')
    known = [one.time[np.isfinite(one.values)] for one in series]
    with document.at("time", "start"):
        if isinstance(table.start, str):
            start = to_days(table.start)
        elif table.start is not None:
            if dated:
                raise InputError("the data have dates, so give start as a date too, as in start = 2021-01-04.")
            start = table.start
        else:
            first = min((float(times[0]) for times in known), default=0.0)
            start = min((_period_before(first, one) for one in counted), default=first)
    clock = Clock(start, None, table.unit, (start if zero is None else zero) if dated else None)
    clock = replace(clock, start=float(clock.from_data(np.array(start))))
    with document.at("time", "end"):
        last = max((float(clock.from_data(times)[-1]) for times in known), default=None)
        end = last if table.end is None else clock.time(table.end)
        if table.end is None and end == clock.start:
            raise InputError(f"the data have one time only ({clock.show(end)}). Give more rows, or an earlier start.")
        if end is not None and not 0 < end - clock.start < 1e300:
            raise InputError(f"the end ({clock.show(end)}) must come after the start ({clock.show(clock.start)}).")
    return Clock(clock.start, end, clock.unit, clock.origin)


def _period_before(first: float, series: Series) -> float:
    row = int(np.isfinite(series.values).argmax())
    begins = float(period_starts(series)[row])
    return begins if series.time[row] == first else min(begins, first - usual_spacing(series.time))
