"""Solve a study at the values that it gives."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.diagnostics import check_trajectory, impossible_rows, metrics, metrics_table, zeros_in_mape
from episwarm.fitting.objective import Objective, chosen_integrator
from episwarm.kernel.peaks import highest
from episwarm.kernel.solver import TIGHT, Integrator, solve_one
from episwarm.model.graph import symbol
from episwarm.model.program import evaluate
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.opening import StudyOrPath, as_study
from episwarm.study.output_times import Moment, chosen_times, output_times, until
from episwarm.study.stays import mean_stays
from episwarm.study.trajectory import time_columns, trajectory_warnings


@dataclass(frozen=True)
class Peak:
    """The highest value in the whole run, whether or not an output time falls on it."""

    value: float
    time: float
    date: datetime.date | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Result):
    """The states over time and, where the study has data, how well they match."""

    kind = "simulate"
    study: Study
    time: Floats
    states: Mapping[str, Floats]
    derived: Mapping[str, float]
    loss: float | None
    metrics: Mapping[str, Mapping[str, float]]
    peaks: Mapping[str, Peak] = field(default_factory=dict)
    mean_stays: Mapping[str, float] = field(default_factory=dict)  # in days, where the study has a unit
    verified: bool = False  # whether an independent solve agrees

    def fields(self) -> dict[str, Any]:
        dates = self.study.clock.dates(self.time)
        trajectory = {"time": self.time, **({"dates": dates} if dates else {}), "states": self.states}
        peaks = {name: {k: v for k, v in vars(peak).items() if v is not None} for name, peak in self.peaks.items()}
        return (
            trajectory
            | {"peaks": peaks, "mean_stays": self.mean_stays, "derived": self.derived, "verified": self.verified}
            | ({"loss": self.loss, "metrics": self.metrics} if self.metrics else {})
        )

    def findings(self) -> list[str]:
        show = self.study.clock.show
        checked = "; an independent SciPy solve agrees" * self.verified
        solved = [f"Solved from {show(self.study.clock.start)} to {show(self.time[-1])}{checked}."]
        return solved if self.loss is None else [*solved, f"The loss against the data is {cell(self.loss)}."]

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
        return [
            Table("states", "States over time", trajectory, shown=False),
            table_of("summary", "States", summary),
            table_of("stays", "Mean stays", stays),
            table_of("derived", "Derived quantities", derived),
            metrics_table(self.metrics),
        ]


def simulate(
    study: StudyOrPath,
    *,
    integrator: str | None = None,
    step: float | None = None,
    end: Moment | None = None,
    times: Sequence[Moment] | Floats | None = None,
    every: float | None = None,
) -> Simulation:
    """Solve the model. `integrator` is "adaptive" (the default), or "rk4" or "euler" with a `step`.

    The run stops at `end`, a time or a date. The states are given at round times, or `every` so long, or at the
    start and the `times`. Peaks come from the solution itself, whatever those are.

    >>> study = episwarm.load(episwarm.example("sir")).with_values({"beta": 0.6, "gamma": 0.2})
    >>> round(episwarm.simulate(study, end=100).peaks["I"].value)
    603
    """
    study, end = until(as_study(study), end, times)
    method, values = chosen_integrator(study, integrator, step), study.all_values()
    usual = output_times(study, method.step, end)
    wanted = usual if times is None and every is None else chosen_times(study, end, times, every)
    grid = np.union1d(usual, wanted)
    shown = study.compartments | {k: v for name in study.spec.show for k, v in study.scope.by_name(name, name).items()}
    outputs = (*map(symbol, study.system.states), *shown.values())
    system = replace(study.system, outputs=outputs, peaks=tuple(shown.values()))
    solved, count = solve_one(system, grid, values, method, tails=True), len(study.system.states)
    doubts = check_trajectory(study.system, grid, values, solved[:count], method)
    loss, scores, of_data = _against_data(study, method, values) if study.observations else (None, {}, [])
    states = dict(zip(study.system.states, solved[:count], strict=True))
    return Simulation(
        study=study,
        time=wanted,
        states=dict(zip(shown, solved[count : len(outputs), np.searchsorted(grid, wanted)], strict=True)),
        peaks={name: _peak(study, *peak) for name, *peak in zip(shown, *highest(system, solved), strict=True)},
        mean_stays=mean_stays(study, values),
        derived=dict(zip(study.derived, evaluate(list(study.derived.values()), values).tolist(), strict=True)),
        loss=loss,
        metrics=scores,
        verified=not doubts,
        warnings=(*doubts, *study.warnings, *trajectory_warnings(study, grid, states, values), *of_data),
    )


def _peak(study: Study, value: float, time: float) -> Peak:
    dates = study.clock.dates([time]) if np.isfinite(time) else None
    return Peak(float(value), float(time), datetime.date.fromisoformat(dates[0][:10]) if dates else None)


def _against_data(
    study: Study, method: Integrator, values: Mapping[str, float]
) -> tuple[float, dict[str, dict[str, float]], list[str]]:
    objective = Objective(study, method)
    point = np.array([[values[name] for name in objective.names]])
    predictions = objective.predictor(point, TIGHT)
    loss = float(objective.loss_of(predictions, objective.data)[0])
    scores = {o.name: metrics(o.values, p.mean[0]) for o, p in zip(study.observations, predictions, strict=True)}
    warnings = zeros_in_mape(scores)
    if np.isinf(loss):
        warnings.append(f"The loss is infinite. {impossible_rows(objective, point) or ''}".strip())
    return loss, scores, warnings
