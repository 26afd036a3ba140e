"""Solve a study at the values that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.diagnostics import impossible_rows, metrics, metrics_table, zeros_in_mape
from episwarm.fitting.objective import Objective, chosen_integrator
from episwarm.kernel.solver import TIGHT, solve_one
from episwarm.model.graph import symbol
from episwarm.model.program import evaluate
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.trajectory import negative_states, output_times, time_columns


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

    def fields(self) -> dict[str, Any]:
        dates = self.study.clock.dates(self.time)
        trajectory = {"time": self.time, **({"dates": dates} if dates else {}), "states": self.states}
        return (
            trajectory
            | {"derived": self.derived}
            | ({"loss": self.loss, "metrics": self.metrics} if self.metrics else {})
        )

    def findings(self) -> list[str]:
        show = self.study.clock.show
        solved = [f"Solved from {show(self.time[0])} to {show(self.time[-1])}."]
        return solved if self.loss is None else [*solved, f"The loss against the data is {cell(self.loss)}."]

    def tables(self) -> list[Table]:
        summary = [
            {"state": name, "start": y[0], "peak": y.max(), "peak at": self.study.clock.show(self.time[y.argmax()])}
            | {"end": y[-1]}
            for name, y in self.states.items()
        ]
        trajectory = {**time_columns(self.study, self.time), **self.states}
        derived = [{"quantity": name, "value": value} for name, value in self.derived.items()]
        return [
            Table("states", "States over time", trajectory, shown=False),
            table_of("summary", "States", summary),
            table_of("derived", "Derived quantities", derived),
            metrics_table(self.metrics),
        ]


def simulate(study: Study, *, integrator: str | None = None, step: float | None = None) -> Simulation:
    """Solve the model. `integrator` is "adaptive" (the default), or "rk4" or "euler" with a `step`."""
    method, values = chosen_integrator(study, integrator, step), study.all_values()
    times = output_times(study, method.step)
    system = replace(study.system, outputs=tuple(map(symbol, study.system.states)))
    states = dict(zip(system.states, solve_one(system, times, values, method), strict=True))
    warnings = [*study.warnings, *negative_states(study, times, states)]
    loss, scores = None, {}
    if study.observations:
        objective = Objective(study, method)
        point = np.array([[values[name] for name in objective.names]])
        predictions = objective.predictor(point, TIGHT)
        loss = float(objective.loss_of(predictions, objective.data)[0])
        scores = {o.name: metrics(o.values, p.mean[0]) for o, p in zip(study.observations, predictions, strict=True)}
        warnings += zeros_in_mape(scores)
        if np.isinf(loss):
            warnings.append(f"The loss is infinite. {impossible_rows(objective, point) or ''}".strip())
    derived = dict(zip(study.derived, evaluate(list(study.derived.values()), values).tolist(), strict=True))
    return Simulation(
        study=study, time=times, states=states, derived=derived, loss=loss, metrics=scores, warnings=tuple(warnings)
    )
