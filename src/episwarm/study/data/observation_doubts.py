"""Warnings that a series may not be what its `[observe]` table takes it for."""

from typing import TYPE_CHECKING

import numpy as np

from episwarm.data import Series
from episwarm.errors import listed
from episwarm.study.clock import Clock, usual_spacing

if TYPE_CHECKING:
    from episwarm.study.data.observations import Observation


def doubts_about(observation: "Observation", totals: bool, series: Series, clock: Clock) -> list[str]:
    name, values, since = observation.name, observation.values, observation.since
    steps = np.diff(values)
    rises = len(steps) >= 5 and (steps >= 0).mean() >= 0.95 and values[-1] > values[0]
    if since is None:
        if totals and observation.tested is None:
            return [
                f"'{name}' is new counts made from running totals, but is fitted as a value. Did you mean incidence?"
            ]
        if series.period and rises:
            return [
                f"'{name}' is fitted as a value on the first day of each {series.period}. If it is a running total to "
                f"the {series.period}'s end, set cumulative = true and observe an incidence."
            ]
        return []
    doubts = []
    # Running totals are corrected downwards now and then; new counts in a growth phase dip far more often.
    if rises and not totals:
        doubts.append(
            f"'{name}' hardly ever falls, so it looks cumulative, as does an outbreak that is still growing. It is "
            "fitted as new cases; only if it holds running totals, set cumulative = true."
        )
    dates = clock.dates(observation.time[:24]) if series.since is None else None
    if dates and len(dates) > 1 and all(date.endswith("-01") for date in dates):
        doubts.append(
            f"Each row of '{name}' is dated the first of a month, and is fitted to the period that ends then. If it "
            'counts the month that follows, add begins = "month" to [data].'
        )
    # A whole period between two rows is a missing row. A part of one, or an overlap, is a misfit.
    between = (since[1:] - observation.time[:-1]) / observation.period
    if series.since is None and (uneven := (between < -1e-6) | ((between > 0.02) & (between < 0.75))).any():
        doubts.append(
            f"The rows of '{name}' are unevenly spaced (first at {clock.show(observation.time[1:][uneven][0])}), so "
            f"their reporting periods, each {observation.period:.4g} long, overlap or leave time out. If each row "
            'counts all since the last, add covers = "since-previous".'
        )
    if series.dated and series.since is None and (days := _days_without_rows(series)):
        doubts.append(
            f"'{name}' has no rows on {listed(days)}, and each row is fitted to one day. If the next row includes "
            'those days, add covers = "since-previous".'
        )
    return doubts


def _days_without_rows(series: Series) -> list[str]:
    """The days of the week that daily data always skip."""
    days = series.time[np.isfinite(series.values)]
    if len(days) < 8 or usual_spacing(days) != 1:
        return []
    week = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
    return [name for number, name in enumerate(week) if number not in (days + 3) % 7]
