"""The tables of the control problem: objective, limits and what `tune` aims for."""

import math
from typing import Literal

from episwarm.errors import InputError
from episwarm.study.document import Document
from episwarm.study.equations import Scope
from episwarm.study.parts import Limit, Measure, Planning
from episwarm.study.quantities import Quantities, one_each
from episwarm.study.schema import LimitTable, MeasureTable, Spec


def make_planning(document: Document, spec: Spec, scope: Scope, quantities: Quantities) -> Planning:
    running = final = goal = None
    if spec.objective is not None:
        with document.at("objective", "running"):
            running = scope.single(spec.objective.running)
        with document.at("objective", "final"):
            final = scope.single(spec.objective.final)
    if spec.tune.minimize is not None:
        with document.at("tune", "minimize"):
            kind, text = _measured(spec.tune.minimize)
            goal = Measure(kind, scope.single(text))
    return Planning(
        controls=tuple(quantities.controls),
        weights=tuple(spec.weights),
        tunable=tuple(quantities.tunable),
        running=running,
        final=final,
        limits=_limits(document, ("limits",), spec.limits, scope),
        goal=goal,
        targets=_limits(document, ("tune", "targets"), spec.tune.targets, scope),
    )


def _measured(table: MeasureTable) -> tuple[Literal["peak", "total", "final"], str]:
    match table.peak, table.total, table.final:
        case str(text), None, None:
            return "peak", text
        case None, str(text), None:
            return "total", text
        case None, None, str(text):
            return "final", text
    raise InputError("give exactly one of peak, total and final.")


def _limits(
    document: Document, keys: tuple[str, ...], tables: dict[str, LimitTable], scope: Scope
) -> tuple[Limit, ...]:
    """An expression with a value for each group is limited in each."""
    limits = []
    for name, table in tables.items():
        with document.at(*keys, name):
            kind, text = _measured(table)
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
