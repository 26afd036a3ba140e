"""What an analyst is asked first: is it growing, and when is the peak. Both are read off the ensemble."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.analysis.reproduction.rt_matrix import effective_r
from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.forecasting.predictive import future_rows
from episwarm.model.graph import symbol
from episwarm.results import Interval
from episwarm.results.tables import real_dates
from episwarm.results.wording import about, between, chance, day, per
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import paths_of, run_forward
from episwarm.simulation.paths import observing, row_edges
from episwarm.study import Study
from episwarm.study.clock import Clock
from episwarm.study.data.observations import Observation

_MEMBERS, _NUMBERS, _TIMES = 2000, 20_000_000, 150
_VERDICTS = ("No", "Probably not", "Unclear", "Probably", "Yes")


@dataclass(frozen=True, eq=False)
class Rt:
    """The effective reproduction number at the last row of the data, and over time, with 95% intervals."""

    now: float
    interval: Interval
    above_one: float  # the chance that it is now
    time: Floats
    median: Floats
    low: Floats
    high: Floats
    dates: Any = None  # `time` as NumPy dates, where the study has them

    def fields(self, clock: Clock) -> dict[str, Any]:
        return {**vars(self), "dates": clock.dates(self.time)}

    def sentence(self, clock: Clock, now: float) -> str:
        """It answers "is it growing?"."""
        verdict = _VERDICTS[int(np.searchsorted([0.025, 0.25, 0.75, 0.975], self.above_one))]
        low, high = (f"{end:.2f}" for end in self.interval)
        return (
            f"{verdict}: {_on(clock, now)} each case led to {self.now:.2f} more "
            f"(Rt{f'; 95% interval {low} to {high}' * (low != high)}). The chance that it is growing is "
            f"{chance(self.above_one)}."
        )


@dataclass(frozen=True, eq=False)
class Peak:
    """The highest that an observed series is expected to be, without its noise, from the first row until `until`.

    An end of an interval is NaN where it lies beyond that.
    """

    value: float
    interval: Interval
    time: float
    time_interval: Interval
    date: datetime.date | None
    passed: float  # the chance that it lies before the last row
    later: float  # the chance that the series is still rising at `until`
    until: float

    def fields(self, clock: Clock) -> dict[str, Any]:
        ends = [clock.show(t) if np.isfinite(t) else None for t in self.time_interval]
        return {**vars(self), "date_interval": None if clock.origin is None else ends}

    def sentence(self, observation: Observation, study: Study) -> str:
        clock, until = study.clock, day(study.clock.show(self.until))
        opening = f"{'With no control, the' if study.control_problem.controls else 'The'} peak of {observation.name}"
        if np.isnan(self.time):
            return f"{opening} is not in sight: the chance that it comes after {until} is {chance(self.later)}."
        unit = f" {per(observation.period, clock.unit)}" * (observation.since is not None)
        height = between(*self.interval) or f" (at least {about(self.interval[0])})" * bool(self.later > 0.025)
        verb = "was" if self.passed > 0.975 else "was probably" if self.passed > 0.5 else "should be"
        named = unit.startswith(" a ") and unit != " a day"
        when = f"in the {unit[3:]} to {day(clock.show(self.time))}" if named else _on(clock, self.time)
        first, last = (day(clock.show(t)) if np.isfinite(t) else f"after {until}" for t in self.time_interval)
        when += f" ({first} to {last})" * (first != last)
        return f"{opening} {verb} {about(self.value)}{unit}{height}, {when}."


def _on(clock: Clock, time: float) -> str:
    return f"{'at' if clock.origin is None else 'on'} {day(clock.show(time))}"


def reproduction(ensemble: Ensemble, until: float, levels: Floats) -> Rt | None:
    """None for a model with no clear infection. `levels` are those of the interval's ends and the median."""
    study, drifts = ensemble.study, [drift.name for drift in ensemble.study.chance.drifts]
    now, states = study.last_observed, study.system.states
    past = np.unique(np.concatenate([one.time for one in study.observations]))
    ahead = np.linspace(now, until, 2 + int(min(20, (until - now) / study.observations[0].period - 0.5)))[1:]
    times = np.append(past[:: -(len(past) // _TIMES + 1)][::-1], ahead)
    ensemble = ensemble.take(slice(int(np.clip(_NUMBERS // (len(states) * len(times)), 100, _MEMBERS))))
    paths = paths_of(ensemble, observing(study, (), (*states, *drifts)), times)
    inputs = ensemble.inputs() | {name: paths.at(symbol(name), times) for name in drifts}
    try:
        values = effective_r(study, np.stack([paths.at(symbol(s), times) for s in states], axis=1), inputs, times)
    except InputError:
        return None
    if (solved := np.isfinite(values).all(axis=1)).mean() < 0.9:
        return None
    low, median, high = np.quantile(values[solved], levels, axis=0)
    i = int(np.searchsorted(times, now))
    interval, growing, dates = (float(low[i]), float(high[i])), values[solved, i] > 1, study.clock.dates(times)
    return Rt(float(median[i]), interval, float(growing.mean()), times, median, low, high, dates and real_dates(dates))


def peak(ensemble: Ensemble, observation: Observation, horizon: int, levels: Floats) -> Peak | None:
    study, ensemble = ensemble.study, ensemble.take(slice(_MEMBERS))
    # A drift soon makes the far future say nothing; a fixed curve may need long to turn.
    rows = len(observation.time)
    reach = max(horizon, min(rows, 16) if study.chance.drifts else min(3 * rows, 400))
    ahead = future_rows(study, observation, study.last_observed, reach)
    heights, times = _summits(ensemble, observation, ahead)
    if (solved := np.isfinite(heights).all(axis=1)).mean() < 0.9:
        return None
    highest = heights[solved].argmax(axis=1)[:, None]
    value, time = (np.take_along_axis(x[solved], highest, axis=1)[:, 0] for x in (heights, times))
    rising = time >= ahead.time[-1] - 1e-6 * observation.period
    (low, middle, high), (first, when, last) = (
        np.quantile(np.where(rising, np.inf, x), levels, method="inverted_cdf") for x in (value, time)
    )
    # A series that is still rising has a peak at least as high as it has come.
    low, middle = min(low, np.quantile(value, levels[0])), middle if np.isfinite(middle) else np.quantile(value, 0.5)
    low, middle, high, first, when, last = (
        float(x) if np.isfinite(x) else np.nan for x in (low, middle, high, first, when, last)
    )
    dates = study.clock.dates([when]) if np.isfinite(when) else None
    return Peak(
        middle if np.isfinite(when) else np.nan,
        (low, high),
        when,
        (first, last),
        datetime.date.fromisoformat(dates[0][:10]) if dates else None,
        float((time < study.last_observed).mean()),
        float(rising.mean()),
        float(ahead.time[-1]),
    )


def _summits(ensemble: Ensemble, past: Observation, ahead: Observation) -> tuple[Floats, Floats]:
    """Candidates for each member's peak, and their times. A count has one a period; a level peaks in between."""
    study = ensemble.study
    if past.since is not None:
        paths = paths_of(ensemble, observing(study, [past]), row_edges([past, ahead], ensemble.start))
        heights = np.hstack([paths.expected(past), paths.expected(ahead)])
        return heights, np.broadcast_to(np.append(past.time, ahead.time), heights.shape)
    span = np.array([ensemble.start, ahead.time[-1]])
    heights, times = run_forward(ensemble, span, peaks=[past.expr]).transpose(1, 0, 2)
    if ensemble.present is None:
        return heights, times
    before = ensemble.present.past.expected(past)
    return np.hstack([before, heights]), np.hstack([np.broadcast_to(past.time, before.shape), times])
