"""The result of `control`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from episwarm.arrays import Floats
from episwarm.control import findings
from episwarm.control.bands import Bands
from episwarm.control.robustness import Robustness
from episwarm.control.strategies import Strategy
from episwarm.results import Answers, Result, Table, table_of
from episwarm.study import Study
from episwarm.study.control_problem import Limit
from episwarm.study.dynamics.parameters import Control
from episwarm.study.trajectory import time_columns

if TYPE_CHECKING:
    from episwarm.control.pontryagin.conditions import Equation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """The best controls. Every number comes from simulating them afresh, as straight lines between the `time`s."""

    kind: ClassVar[str] = "control"
    study: Study
    seed: int | None
    parameters: Mapping[str, float]  # the estimates that it was made for
    cost: float
    cost_uncontrolled: float  # NaN if the model blows up with no control
    verified_cost: float  # by SciPy
    converged: bool  # False only after Ctrl-C: a solve that fails raises ComputationError.
    method: str  # "sweep", "shooting" or "collocation"
    solver_reason: str
    residual: float
    time: Floats
    ranges_of_controls: tuple[Control, ...]  # and when each may change
    controls: Mapping[str, Floats]
    states: Mapping[str, Floats]
    states_uncontrolled: Mapping[str, Floats]
    limits: Mapping[str, float]
    limits_uncontrolled: Mapping[str, float]
    limit_trajectories: Mapping[str, Floats]  # (2, times) for each limited peak or total: with the plan, and without
    outcomes: Mapping[str, Mapping[str, float]]  # each of [outcomes]: its `value`, and that when `uncontrolled`
    infections_counted: Mapping[str, str]  # for each population, what is taken for an infection
    comparison: tuple[Mapping[str, Any], ...]  # this plan, no control, then each control alone
    uncertainty: Robustness | None
    bands: Bands | None = None
    strategies: Mapping[str, Strategy] = field(default_factory=dict)

    @property
    def solver(self) -> str:
        """Either "sweep", or "direct" for both shooting and collocation."""
        return "sweep" if self.method == "sweep" else "direct"

    @property
    def infections_averted(self) -> Mapping[str, float]:
        """For each population (hosts and vectors are two), named by its infected compartments."""
        return dict(self.comparison[0]["infections_averted"])

    @cached_property
    def conditions(self) -> "tuple[Equation, ...]":
        """Pontryagin's conditions, each with a `title`, its `text` and its `latex`."""
        from episwarm.control.pontryagin.conditions import conditions_of

        return conditions_of(self.study, self.parameters)

    def fields(self) -> dict[str, Any]:
        names = ("cost", "cost_uncontrolled", "verified_cost", "converged", "solver", "solver_reason", "residual")
        more = ("limits", "infections_averted", "comparison", "parameters", "time", "controls", "states")
        added = ("method", "outcomes", "infections_counted")
        fields = {name: getattr(self, name) for name in (*names, *more, *added)}
        if self.strategies:
            fields["strategies"] = {name: asdict(one) for name, one in self.strategies.items()}
        dates = self.study.clock.dates(self.time)
        return (
            fields
            | ({"dates": dates} if dates else {})
            | ({"uncertainty": asdict(self.uncertainty)} if self.uncertainty else {})
        )

    def attachments(self) -> dict[str, str]:
        from episwarm.control.pontryagin.conditions import latex_page, text_page

        return {"conditions.txt": text_page(self.conditions), "conditions.tex": latex_page(self.conditions)}

    def findings(self) -> list[str]:
        return findings.findings(self)

    def answers(self) -> Answers:
        return findings.answers(self)

    def tables(self) -> list[Table]:
        trajectory = {**time_columns(self.study, self.time), **self.controls, **self.states}
        idle = {**time_columns(self.study, self.time), **self.states_uncontrolled}
        estimates = [{"parameter": name, "estimate": value} for name, value in self.parameters.items()]
        outcomes = [
            {"outcome": name, "with the plan": one["value"], "no control": one["uncontrolled"]}
            for name, one in self.outcomes.items()
        ]
        return [
            Table("plan", "Controls and states over time", trajectory, shown=False),
            table_of("strategies", "Strategies, by the infections that they avert", self._strategies()),
            table_of("comparison", "Alternatives", [_flat(entry) for entry in self.comparison]),
            table_of("controls", "Controls", [self._summary(name) for name in self.controls]),
            table_of("periods", "Periods", self._periods()),
            table_of("limits", "Limits", [self._limit(limit) for limit in self.study.control_problem.limits]),
            table_of("outcomes", "Outcomes", outcomes),
            table_of("parameters", "Estimates used", estimates),
            Table("uncontrolled", "States with no control", idle if self.states_uncontrolled else {}, shown=False),
        ]

    def _strategies(self) -> list[dict[str, Any]]:
        rows = []
        for name, one in sorted(self.strategies.items(), key=lambda entry: entry[1].averted or -np.inf):
            row = {"strategy": name, "cost": one.cost, "effort": one.effort, "infections averted": one.averted}
            ends = dict(zip(("95% low", "95% high"), one.averted_interval or (), strict=False))
            rows.append(row | ends | {"ACER": one.acer, "ICER": one.icer, "note": one.note})
        return rows

    def _summary(self, name: str) -> dict[str, Any]:
        values = self.controls[name]
        mean = float(np.trapezoid(values, self.time) / (self.time[-1] - self.time[0]))
        row = {"first": values[0], "mean": mean, "lowest": values.min(), "highest": values.max(), "last": values[-1]}
        return {"control": name} | row

    def _periods(self) -> list[dict[str, Any]]:
        """The timetable of the controls that change only every so often."""
        stepped, end = [control for control in self.ranges_of_controls if control.every], self.time[-1]
        begins = np.unique(np.round([t for c in stepped for t in np.arange(c.start, end, c.every)], 9))
        begins = begins[begins < end - 1e-8 * (end - self.time[0])]
        middles = (begins + np.append(begins[1:], end)) / 2
        levels = {c.name: np.interp(middles, self.time, self.controls[c.name]) for c in stepped}
        return [
            {"in force from": self.study.clock.show(t)} | {name: v[i] for name, v in levels.items()}
            for i, t in enumerate(begins)
        ]

    def _limit(self, limit: Limit) -> dict[str, Any]:
        row = bounded_row("limit", limit, self.limits[limit.name])
        if spread := self.uncertainty:
            row |= dict(zip(("95% low", "95% high"), spread.limits[limit.name], strict=True))
            row["chance of breaking"] = spread.chance_of_breaking[limit.name]
        return row | ({"risk": limit.risk} if limit.risk else {})


def bounded_row(title: str, limit: Limit, value: float) -> dict[str, Any]:
    return {title: limit.name, "of": limit.measure.kind, "reached": value, "min": limit.low, "max": limit.high}


def _flat(entry: Mapping[str, Any]) -> dict[str, Any]:
    row, several = {"plan": entry["plan"], "cost": entry["cost"]}, len(entry["infections"]) > 1
    for name, infections in entry["infections"].items():
        among = f" ({name})" * several
        row |= {f"peak of {name}": entry["peak"][name]} if name in entry["peak"] else {}
        row[f"infections{among}"] = infections
        row[f"averted{among}"] = entry["infections_averted"].get(name)
    return row | ({"note": entry["note"]} if entry["note"] else {})
