"""The tables of the control problem: objective, limits and what `tune` aims for."""

import math
from dataclasses import dataclass

from episwarm.errors import InputError
from episwarm.model.graph import Expr
from episwarm.study.document import Document
from episwarm.study.dynamics.parameters import Control, Quantities, one_each
from episwarm.study.dynamics.ranges import Range
from episwarm.study.dynamics.scope import Scope
from episwarm.study.measures import Measure, measured
from episwarm.study.schema.control import LimitTable
from episwarm.study.schema.spec import Spec

LEAST_RISK = 0.001  # A smaller one would need too many draws.


@dataclass(frozen=True)
class Limit:
    name: str
    measure: Measure
    low: float  # -inf for none
    high: float  # inf for none
    risk: float | None = None  # the share of the draws in which it may be broken; None: it holds at the estimates


@dataclass(frozen=True)
class ControlProblem:
    """The control problem. `running` and `final` are None without [objective]; `goal` is None for the cost."""

    controls: tuple[Control, ...]
    weights: tuple[str, ...]
    tunable: tuple[Range, ...]
    running: Expr | None
    final: Expr | None
    peak: Expr | None
    limits: tuple[Limit, ...]
    goal: Measure | None
    targets: tuple[Limit, ...]

    @property
    def risks(self) -> dict[str, float]:
        return {limit.name: limit.risk for limit in self.limits if limit.risk is not None}


def make_control_problem(document: Document, spec: Spec, scope: Scope, quantities: Quantities) -> ControlProblem:
    running = final = peak = goal = None
    if spec.objective is not None:
        with document.at("objective", "running"):
            running = scope.single(spec.objective.running)
        with document.at("objective", "final"):
            final = scope.single(spec.objective.final)
        with document.at("objective", "peak"):
            peak = None if spec.objective.peak is None else scope.single(spec.objective.peak)
    if spec.tune.minimize is not None:
        with document.at("tune", "minimize"):
            kind, text = measured(spec.tune.minimize)
            goal = Measure(kind, scope.single(text))
    return ControlProblem(
        controls=tuple(quantities.controls),
        weights=tuple(spec.weights),
        tunable=tuple(quantities.tunable),
        running=running,
        final=final,
        peak=peak,
        limits=_limits(document, ("limits",), spec.limits, scope),
        goal=goal,
        targets=_limits(document, ("tune", "targets"), spec.tune.targets, scope),
    )


def _limits(
    document: Document, keys: tuple[str, ...], tables: dict[str, LimitTable], scope: Scope
) -> tuple[Limit, ...]:
    """An expression with a value for each group is limited in each."""
    limits = []
    for name, table in tables.items():
        with document.at(*keys, name):
            kind, text = measured(table)
            if kind == "peak" and (table.max is None or table.min is not None):
                raise InputError('a peak takes max and no min. To keep x above 5, write peak = "-x", max = -5.')
            if table.max is None and table.min is None:
                raise InputError("give max, min or both.")
            _check_risk(table, keys)
            exprs = scope.by_name(name, text)
            lows = one_each(-math.inf if table.min is None else table.min, len(exprs), "min", "values to limit")
            highs = one_each(math.inf if table.max is None else table.max, len(exprs), "max", "values to limit")
            for (label, expr), low, high in zip(exprs.items(), lows, highs, strict=True):
                if low > high:
                    raise InputError(f"min ({low:g}) is above max ({high:g}). Swap them.")
                limits.append(Limit(label, Measure(kind, expr), low, high, table.risk))
    return tuple(limits)


def _check_risk(table: LimitTable, keys: tuple[str, ...]) -> None:
    if table.risk is None:
        return
    if keys != ("limits",):
        raise InputError("a target takes no risk. Move it to [limits], and run control.")
    if not LEAST_RISK <= table.risk <= 0.5:
        raise InputError(f"risk is a share from {LEAST_RISK:g} to 0.5, as in 0.05 for 5%, not {table.risk:g}.")
    if table.min is not None and table.min == table.max:
        raise InputError("no plan gives one exact value in many draws. Leave room between min and max, or drop risk.")
