"""`frontier`: the trade-off of burden against effort, over the weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.control.basis import Basis
from episwarm.control.choose_solver import Method, solve
from episwarm.control.limits import at_rest
from episwarm.control.problem import Problem
from episwarm.control.weights.candidates import CandidatePlans, candidate_plans_for, weights_of
from episwarm.control.weights.cube import Weights
from episwarm.errors import ComputationError, listed
from episwarm.model.graph import ZERO, const, replace, symbol
from episwarm.progress import task
from episwarm.results import Result, Table, cell
from episwarm.study import Study
from episwarm.study.measures import Measure
from episwarm.study.schema.control import MeasureTable

MOST_POINTS = 200
_ALIKE = 1e-4  # Plans that differ by less than this share of the frontier's extent are one.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Frontier(Result):
    """Plans of which none has both less burden and less effort than another, in order of rising effort."""

    kind = "frontier"
    study: Study
    seed: int
    burden_name: str
    effort_name: str
    burden: Floats
    effort: Floats
    weights: Mapping[str, Floats]
    burden_uncontrolled: float
    knee: int | None  # the plan that lies furthest below the line between the two ends

    @property
    def marginal_cost(self) -> Floats:
        """The extra effort for each further unit of burden averted, against the plan before; NaN for the first."""
        return np.append(np.nan, -np.diff(self.effort) / np.diff(self.burden))

    def fields(self) -> dict[str, Any]:
        names = ("burden", "effort", "marginal_cost", "weights", "knee", "burden_uncontrolled", "burden_name")
        return {name: getattr(self, name) for name in (*names, "effort_name", "seed")}

    def findings(self) -> list[str]:
        burden, effort = ([cell(value, 4) for value in values.tolist()] for values in (self.burden, self.effort))
        found = [
            f"Over {len(burden)} efficient plans, the burden falls from {burden[0]} to {burden[-1]} as the effort "
            f"rises from {effort[0]} to {effort[-1]}."
            if len(burden) > 1
            else f"One plan beats all others, with a burden of {burden[0]} and an effort of {effort[0]}.",
            f"The burden is {self.burden_name}; the effort is {self.effort_name}.",
        ]
        if (knee := self.knee) is not None:
            chosen = listed(f"{name} = {cell(float(values[knee]), 4)}" for name, values in self.weights.items())
            found.append(
                f"The knee has a burden of {burden[knee]} for an effort of {effort[knee]} ({chosen}). Past it, the "
                f"next unit of burden averted takes {cell(float(self.marginal_cost[knee + 1]), 3)} of effort."
            )
        return found

    def tables(self) -> list[Table]:
        columns: dict[str, Any] = {"burden": self.burden, "effort": self.effort}
        columns |= {"extra effort a unit averted": self.marginal_cost}
        columns |= {f"weight {name}": values for name, values in self.weights.items()}
        notes = ["knee" * (i == self.knee) for i in range(len(self.burden))]
        return [Table("frontier", "Efficient plans", columns | {"note": notes})]


@dataclass(frozen=True)
class _Axis:
    name: str
    parts: tuple[Measure, ...]


def trace_frontier(basis: Basis, method: Method, points: int, seed: int) -> Frontier:
    study, weights = basis.study, weights_of(basis.study)
    axes = _axes(study, basis.problem((), weights.middle), {**weights.middle, **study.values})
    problem = basis.problem([part for axis in axes for part in axis.parts], weights.middle)
    candidates = candidate_plans_for(problem, weights, method)
    unit, rough, interrupted = _explore(candidates, problem, axes, len(weights.ranges), points, seed)
    picks, warnings = _spaced(rough, points), [*study.warnings, *basis.warnings]
    unit, values = unit[picks], rough[picks]
    if not interrupted:
        try:
            unit, values, left_out = _in_full(problem, weights, method, axes, unit)
            warnings += left_out
        except KeyboardInterrupt:
            interrupted = True
    if interrupted:
        warnings.append("The work was interrupted: these plans are the search's rough ones, and none is verified.")
    kept = efficient(values)
    if len(kept) == 1 and not interrupted:
        warnings.append("These weights do not trade the burden against the effort. Widen their ranges, or see [tune].")
    idle = at_rest(problem)
    return Frontier(
        study=study,
        seed=seed,
        burden_name=axes[0].name,
        effort_name=axes[1].name,
        burden=values[kept, 0],
        effort=values[kept, 1],
        weights=dict(zip(weights.names, weights.at(unit[kept]).T, strict=True)),
        burden_uncontrolled=sum(idle.measured[part] for part in axes[0].parts) if idle else np.nan,
        knee=knee_of(values[kept]),
        interrupted=interrupted,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _in_full(
    problem: Problem, weights: Weights, method: Method, axes: Sequence[_Axis], unit: Floats
) -> tuple[Floats, Floats, list[str]]:
    """The points whose plans can be solved and verified, their (burden, effort), and a warning of any others."""
    solved, values, failures = [], [], []
    with task("frontier", len(unit)) as advance:
        for point in unit:
            try:
                solution = solve(problem.with_values(weights.named(point)), method)
            except ComputationError as error:
                failures.append(error)
                continue
            if solution.interrupted:
                raise KeyboardInterrupt
            solved.append(point)
            values.append([sum(solution.outcome.measured[part] for part in axis.parts) for axis in axes])
            advance(1)
    if not solved:
        raise failures[-1]
    warnings = [f"{len(failures)} of {len(unit)} plans are left out. {error}" for error in failures[-1:]]
    return np.array(solved), np.array(values), warnings


def _axes(study: Study, problem: Problem, values: Mapping[str, float]) -> tuple[_Axis, _Axis]:
    """From [tune] where it says; else the cost in two parts, at fixed weights so that plans can be compared."""
    posed, table = study.control_problem, study.spec.tune
    exprs = replace([part.expr for part in problem.cost], {symbol(w): const(values[w]) for w in posed.weights})
    running, others = exprs[0], [Measure(part.kind, expr) for part, expr in zip(problem.cost, exprs, strict=True)][1:]
    idle = replace([running], {symbol(control.name): const(control.rest) for control in problem.controls})[0]
    tunable = {one.name: values[one.name] for one in posed.tunable}
    fixed = f", at {listed(f'{name} = {value:.4g}' for name, value in tunable.items())}"
    burden = _Axis(f"the cost without the controls' share{fixed}", (Measure("total", idle), *others))
    effort = _Axis(f"the controls' share of the cost{fixed}", (Measure("total", running - idle),))
    if name := next((name for name, target in table.targets.items() if target.max is not None), None):
        parts = [x.measure for x in posed.targets if x.name == name or x.name.startswith(f"{name}[")]
        burden = _Axis(_worded(table.targets[name]) + ", summed over the groups" * (len(parts) > 1), tuple(parts))
    if posed.goal and table.minimize:
        effort = _Axis(_worded(table.minimize), (posed.goal,))
    if all(part.expr is ZERO for part in burden.parts):
        mend = 'Name it in [tune.targets], as in burden = { total = "I", max = 1000 }.'
        raise study.document.error(("objective",), f"the cost holds no burden apart from the controls. {mend}")
    if all(part.expr is ZERO for part in effort.parts):
        mend = 'Name it in [tune], as in minimize = { total = "u^2" }.'
        raise study.document.error(("objective",), f"the cost holds no effort. {mend}")
    return burden, effort


def _worded(table: MeasureTable) -> str:
    if table.peak is not None:
        return f"the peak of {table.peak}"
    return f"the final {table.final}" if table.total is None else f"the total of {table.total}"


def _explore(
    candidates: CandidatePlans, problem: Problem, axes: Sequence[_Axis], size: int, points: int, seed: int
) -> tuple[Floats, Floats, bool]:
    """The efficient candidates, their (burden, effort), and whether Ctrl-C came. Each round improves on the last."""
    rng, interrupted = np.random.default_rng(seed), False
    count, rounds = (max(160, 4 * points), 12 * (size > 1) + 2) if candidates.quick else (max(16, points), 3)
    columns = [[problem.measures.index(part) for part in axis.parts] for axis in axes]
    unit, values = np.empty((0, size)), np.empty((0, 2))
    fresh = np.clip(rng.uniform(-0.2, 1.2, (count, size)), 0, 1)  # The ends of the frontier are at corners.
    try:
        with task("weights", rounds + 1) as advance:
            for number in range(rounds + 1):
                fresh = np.unique(fresh, axis=0)
                measured = candidates.run(fresh)
                found = np.column_stack([measured[:, parts].sum(axis=1) for parts in columns])
                solved = np.isfinite(found).all(axis=1)
                together = np.vstack([unit, fresh[solved]]), np.vstack([values, found[solved]])
                if not len(together[0]):
                    raise ComputationError("No plan converged for any of the weights that were tried.")
                kept = efficient(together[1], alike=0)
                unit, values = together[0][kept], together[1][kept]
                # Between neighbours, evenly along the curve, with a shrinking jitter.
                places = np.interp(rng.uniform(-0.05, 1.05, count), _lengths(values), np.arange(len(unit)))
                between = np.column_stack([np.interp(places, np.arange(len(unit)), column) for column in unit.T])
                parents = np.where(rng.random((count, 1)) < 0.5, between, unit[np.rint(places).astype(int)])
                fresh = np.clip(parents + rng.normal(0, 0.1 * 0.8**number, parents.shape), 0, 1)
                advance(1)
    except KeyboardInterrupt:
        if not len(unit):
            raise
        interrupted = True
    return unit, values, interrupted


def efficient(values: Floats, alike: float = _ALIKE) -> Ints:
    """The rows of (burden, effort) that no other beats on both, by rising effort."""
    margin = max(alike * np.ptp(values[:, 0]), alike * 1e-2 * np.abs(values[:, 0]).max())
    kept: list[int] = []
    for row in np.lexsort(values.T).tolist():
        if not kept or values[row, 0] < values[kept[-1], 0] - margin:
            kept.append(row)
    return np.array(kept)


def _scaled(values: Floats) -> Floats:
    extent = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(extent > 0, extent, 1))


def _lengths(values: Floats) -> Floats:
    """How far along the curve each point is, from 0 to 1."""
    lengths = np.append(0, np.linalg.norm(np.diff(_scaled(values), axis=0), axis=1).cumsum())
    return np.asarray(lengths / (lengths[-1] or 1))


def _spaced(values: Floats, count: int) -> Ints:
    return np.unique(np.abs(_lengths(values) - np.linspace(0, 1, count)[:, None]).argmin(axis=1))


def knee_of(values: Floats) -> int | None:
    """None where the curve does not bow towards the ideal corner."""
    below = 1 - _scaled(values).sum(axis=1)
    return int(below.argmax()) if len(values) > 2 and below.max() > 0.01 else None
