"""The tables of the control problem: objective, limits and what `tune` aims for."""

import math
from dataclasses import dataclass

from episwarm.errors import InputError
from episwarm.model.graph import Expr
from episwarm.study.document import Document
from episwarm.study.equations import Scope
from episwarm.study.measures import Measure, measured
from episwarm.study.parameters import Control, Quantities, one_each
from episwarm.study.ranges import Range
from episwarm.study.schema.control import LimitTable
from episwarm.study.schema.spec import Spec


@dataclass(frozen=True)
class Limit:
    name: str
    measure: Measure
    low: float  # -inf for none
    high: float  # inf for none


@dataclass(frozen=True)
class ControlProblem:
    """The control problem. `running` and `final` are None without [objective]; `goal` is None for the cost."""

    controls: tuple[Control, ...]
    weights: tuple[str, ...]
    tunable: tuple[Range, ...]
    running: Expr | None
    final: Expr | None
    limits: tuple[Limit, ...]
    goal: Measure | None
    targets: tuple[Limit, ...]


def make_control_problem(document: Document, spec: Spec, scope: Scope, quantities: Quantities) -> ControlProblem:
    running = final = goal = None
    if spec.objective is not None:
        with document.at("objective", "running"):
            running = scope.single(spec.objective.running)
        with document.at("objective", "final"):
            final = scope.single(spec.objective.final)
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
            exprs = scope.by_name(name, text)
            lows = one_each(-math.inf if table.min is None else table.min, len(exprs), "min", "values to limit")
            highs = one_each(math.inf if table.max is None else table.max, len(exprs), "max", "values to limit")
            for (label, expr), low, high in zip(exprs.items(), lows, highs, strict=True):
                if low > high:
                    raise InputError(f"min ({low:g}) is above max ({high:g}). Swap them.")
                limits.append(Limit(label, Measure(kind, expr), low, high))
    return tuple(limits)
