"""Dates as numbers: days since 1970-01-01."""

import re
from datetime import date, datetime, timedelta

import numpy as np

from episwarm.arrays import Floats
from episwarm.data.source import Period, Weeks
from episwarm.errors import InputError

SECONDS_A_DAY = 86_400
ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d?)", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1)


def to_days(value: date | datetime | str) -> float:
    """Days since 1970-01-01 of a date, a timestamp (by its own clock), or either or a week in ISO spelling."""
    if isinstance(value, str):
        text = value.strip()
        try:
            week = ISO_WEEK.fullmatch(text)
            value = date.fromisocalendar(int(week[1]), int(week[2]), 1) if week else datetime.fromisoformat(text)
        except ValueError:
            raise InputError(f"'{text}' is not a date. Write it as 2021-03-15, or a week as 2021-W11.") from None
    if isinstance(value, datetime):
        return (value.replace(tzinfo=None) - _EPOCH).total_seconds() / SECONDS_A_DAY
    if isinstance(value, date):
        return float(value.toordinal() - _EPOCH.toordinal())
    raise InputError(f"{value!r} is not a date. Write it as 2021-03-15, or a week as 2021-W11.")


def to_iso(days: float) -> str:
    """The ISO date, with the time of day (to the second) unless it is midnight."""
    try:
        moment = _EPOCH + timedelta(seconds=round(days * SECONDS_A_DAY))
    except (OverflowError, ValueError):
        raise InputError(f"{days:g} days after 1970-01-01 is outside the calendar (years 1 to 9999).") from None
    return moment.isoformat().removesuffix("T00:00:00")


def day_of(year: int, month: int, day: int) -> float:
    """NaN where the calendar has no such day."""
    try:
        return to_days(date(year, month, day))
    except (ValueError, OverflowError):
        return float("nan")


def last_days(first: Floats, period: Period | None) -> Floats:
    """The last days of the periods that begin on these days."""
    if period is None or period == "week":
        return first if period is None else first + 6
    days = np.nan_to_num(first).astype(np.int64).astype("datetime64[D]")
    month = days.astype("datetime64[M]")
    after = month + {"month": 1, "quarter": 3, "year": 12}[period]
    same_day = np.minimum(after.astype("datetime64[D]") + (days - month), (after + 1).astype("datetime64[D]"))
    return np.where(np.isnan(first), np.nan, same_day.astype(np.float64) - 1)


def week_start(year: int, week: int, system: Weeks) -> float:
    """The Monday of an ISO week or the Sunday of an MMWR week; NaN where the year has no such week."""
    from epiweeks import Week

    try:
        return to_days(Week(year, week, "iso" if system == "iso" else "cdc").startdate())
    except (ValueError, OverflowError):
        return float("nan")
