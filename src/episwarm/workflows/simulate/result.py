"""The result of a simulation."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.diagnostics import metrics_table
from episwarm.results import Interval, Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.trajectory import time_columns

LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


@dataclass(frozen=True)
class Peak:
    """The highest value in the whole run, whether or not an output time falls on it. Of many runs, the median."""

    value: float
    time: float
    date: datetime.date | None = None
    interval: Interval | None = None
    time_interval: Interval | None = None


@dataclass(frozen=True)
class Outcome:
    """Over the runs. The mean of a condition is its chance; `error` is the Monte Carlo standard error of the mean."""

    mean: float
    interval: Interval
    error: float = 0.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Result):
    """The states over time and, where the study has data, how well they match. Of many runs, the mean."""

    kind = "simulate"
    study: Study
    time: Floats
    states: Mapping[str, Floats]
    derived: Mapping[str, float] = field(default_factory=dict)
    loss: float | None = None
    metrics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    peaks: Mapping[str, Peak] = field(default_factory=dict)
    mean_stays: Mapping[str, float] = field(default_factory=dict)  # in days, where the study has a unit
    verified: bool = False  # whether an independent solve agrees
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)
    loss_error: float = 0.0
    runs: int | None = None
    source: str = ""  # of what differs among the runs
    seed: int | None = None
    bands: Mapping[str, Floats] = field(default_factory=dict)  # (LEVELS, times) for each state

    def fields(self) -> dict[str, Any]:
        dates = self.study.clock.dates(self.time)
        trajectory = {"time": self.time, **({"dates": dates} if dates else {}), "states": self.states}
        peaks = {name: {k: v for k, v in vars(peak).items() if v is not None} for name, peak in self.peaks.items()}
        bands = {name: dict(zip(map(str, LEVELS), band, strict=True)) for name, band in self.bands.items()}
        return (
            trajectory
            | {"peaks": peaks, "mean_stays": self.mean_stays, "derived": self.derived, "verified": self.verified}
            | {"outcomes": {name: vars(outcome) for name, outcome in self.outcomes.items()}}
            | ({"runs": self.runs, "bands": bands} if self.runs else {})
            | ({"loss_error": self.loss_error} if self.loss_error else {})
            | ({"loss": self.loss, "metrics": self.metrics} if self.metrics else {})
        )

    def findings(self) -> list[str]:
        show = self.study.clock.show
        checked = "; an independent SciPy solve agrees" * self.verified
        solved = [f"Solved from {show(self.study.clock.start)} to {show(self.time[-1])}{checked}."]
        if self.runs:
            solved.append(f"The {self.runs:,} runs differ by {self.source}. States are their mean, peaks their median.")
        error = f", by a particle filter with a Monte Carlo error of {self.loss_error:.2g}" * bool(self.loss_error)
        return solved if self.loss is None else [*solved, f"The loss against the data is {cell(self.loss)}{error}."]

    def tables(self) -> list[Table]:
        clock = self.study.clock
        summary = [
            {"state": name, "start": y[0], "peak": self.peaks[name].value, "peak at": clock.show(self.peaks[name].time)}
            | {"end": y[-1]}
            for name, y in self.states.items()
        ]
        trajectory = {**time_columns(self.study, self.time), **self.states}
        heading = f"mean stay ({'days' if clock.unit else 'units of t'})"
        stays = [{"state": name, heading: stay} for name, stay in self.mean_stays.items()]
        derived = [{"quantity": name, "value": value} for name, value in self.derived.items()]
        outcomes = [
            {
                "outcome": name,
                "mean": one.mean,
                "its error": one.error,
                "2.5%": one.interval[0],
                "97.5%": one.interval[1],
            }
            if self.runs
            else {"outcome": name, "value": one.mean}
            for name, one in self.outcomes.items()
        ]
        bands = {f"{n} {level:.1%}": x for n, band in self.bands.items() for level, x in zip(LEVELS, band, strict=True)}
        return [
            Table("states", "States over time", trajectory, shown=False),
            table_of("summary", "States", summary),
            table_of("outcomes", "Outcomes", outcomes),
            Table("bands", "Quantiles over time", bands and {**time_columns(self.study, self.time), **bands}, False),
            table_of("stays", "Mean stays", stays),
            table_of("derived", "Derived quantities", derived),
            metrics_table(self.metrics),
        ]


def peak_of(study: Study, value: float, time: float) -> Peak:
    dates = study.clock.dates([time]) if np.isfinite(time) else None
    return Peak(float(value), float(time), datetime.date.fromisoformat(dates[0][:10]) if dates else None)
