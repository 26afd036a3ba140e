"""One number from a whole trajectory: a peak, a total or a final value."""

from dataclasses import dataclass
from typing import Literal

from episwarm.errors import InputError
from episwarm.model.graph import Expr
from episwarm.study.document import Document
from episwarm.study.dynamics.scope import Scope
from episwarm.study.schema.control import MeasureTable
from episwarm.study.schema.spec import Spec


@dataclass(frozen=True)
class Measure:
    kind: Literal["peak", "total", "final"]
    expr: Expr


def measured(table: MeasureTable) -> tuple[Literal["peak", "total", "final"], str]:
    match table.peak, table.total, table.final:
        case str(text), None, None:
            return "peak", text
        case None, str(text), None:
            return "total", text
        case None, None, str(text):
            return "final", text
    raise InputError("give exactly one of peak, total and final.")


def make_outcomes(document: Document, spec: Spec, scope: Scope) -> dict[str, Measure]:
    """An expression with a value for each group is an outcome in each."""
    outcomes: dict[str, Measure] = {}
    for name, table in spec.outcomes.items():
        with document.at("outcomes", name):
            kind, text = measured(table)
            outcomes |= {label: Measure(kind, expr) for label, expr in scope.by_name(name, text).items()}
    return outcomes
