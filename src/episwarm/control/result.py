"""The result of `control`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.robustness import Robustness
from episwarm.errors import listed
from episwarm.results import Interval, Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.control_problem import Limit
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
    solver: str
    solver_reason: str
    residual: float
    time: Floats
    controls: Mapping[str, Floats]
    states: Mapping[str, Floats]
    states_uncontrolled: Mapping[str, Floats]
    limits: Mapping[str, float]
    limit_trajectories: Mapping[str, Floats]  # (2, times) for each limited peak or total: with the plan, and without
    comparison: tuple[Mapping[str, Any], ...]  # this plan, no control, then each control alone
    uncertainty: Robustness | None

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
        fields = {name: getattr(self, name) for name in (*names, *more)}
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
        spread, idle, note = self.uncertainty, self.cost_uncontrolled, self.comparison[1]["note"]
        which = "The best plan" if self.converged else "This unfinished plan"
        against = f", against {cell(idle)} with no control" if np.isfinite(idle) else ""
        against += f" (which {note})" * bool(against and note)
        found = [f"{which} costs {cell(self.cost)}{_within(spread.cost if spread else None)}{against}."]
        for name, averted in self.infections_averted.items():
            whole = self.comparison[1]["infections"][name]
            interval = _within(spread.infections_averted[name] if spread else None)
            change = f"averts {cell(averted, 4)}{interval} of" if averted >= 0 else f"adds {cell(-averted, 4)} to"
            peaks = f"from {cell(self.comparison[1]['peak'][name], 4)} to {cell(self.comparison[0]['peak'][name], 4)}"
            found.append(f"It {change} the {cell(whole, 4)} new infections; the peak of {name} goes {peaks}.")
        if spread and spread.chance_of_breaking:
            chances = listed((f"'{name}' in {chance:.0%}" for name, chance in spread.chance_of_breaking.items()), 4)
            found.append(f"Of {spread.draws} parameter draws, it breaks {chances}.")
        solver = "the sweep" if self.solver == "sweep" else "the direct solver"
        checked = f" An independent SciPy solve gives a cost of {cell(self.verified_cost)}."
        return [
            *found,
            f"Solved by {solver}, since {self.solver_reason}. The optimality residual is {self.residual:.1e}."
            + checked * bool(np.isfinite(self.verified_cost)),
        ]

    def tables(self) -> list[Table]:
        trajectory = {**time_columns(self.study, self.time), **self.controls, **self.states}
        idle = {**time_columns(self.study, self.time), **self.states_uncontrolled}
        estimates = [{"parameter": name, "estimate": value} for name, value in self.parameters.items()]
        return [
            Table("plan", "Controls and states over time", trajectory, shown=False),
            table_of("comparison", "Alternatives", [_flat(entry) for entry in self.comparison]),
            table_of("controls", "Controls", [self._summary(name) for name in self.controls]),
            table_of("periods", "Periods", self._periods()),
            table_of("limits", "Limits", [self._limit(limit) for limit in self.study.control_problem.limits]),
            table_of("parameters", "Estimates used", estimates),
            Table("uncontrolled", "States with no control", idle if self.states_uncontrolled else {}, shown=False),
        ]

    def _summary(self, name: str) -> dict[str, Any]:
        values = self.controls[name]
        mean = float(np.trapezoid(values, self.time) / (self.time[-1] - self.time[0]))
        row = {"first": values[0], "mean": mean, "lowest": values.min(), "highest": values.max(), "last": values[-1]}
        return {"control": name} | row

    def _periods(self) -> list[dict[str, Any]]:
        """The timetable of the controls that change only every so often."""
        stepped, end = [control for control in self.study.control_problem.controls if control.every], self.time[-1]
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
        return row


def bounded_row(title: str, limit: Limit, value: float) -> dict[str, Any]:
    return {title: limit.name, "of": limit.measure.kind, "reached": value, "min": limit.low, "max": limit.high}


def _within(interval: Interval | None) -> str:
    low, high = (cell(end, 4) for end in interval or (0, 0))
    return f" (95% interval {low} to {high})" * (low != high)


def _flat(entry: Mapping[str, Any]) -> dict[str, Any]:
    row, several = {"plan": entry["plan"], "cost": entry["cost"]}, len(entry["peak"]) > 1
    for name, peak in entry["peak"].items():
        among = f" ({name})" * several
        row[f"peak of {name}"] = peak
        row[f"infections{among}"] = entry["infections"][name]
        row[f"averted{among}"] = entry["infections_averted"].get(name)
    return row | ({"note": entry["note"]} if entry["note"] else {})
