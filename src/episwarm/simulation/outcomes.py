"""What matters about a run, for each member of an ensemble: peaks, totals and final values."""

from collections.abc import Mapping

import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.solver import USUAL
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import Changes, run_forward
from episwarm.study.measures import Measure


def outcomes_of(
    ensemble: Ensemble, measures: Mapping[str, Measure], end: float, changes: Changes | None = None, rtol: float = USUAL
) -> dict[str, Floats]:
    """Each measure from the ensemble's start to `end`, as one value a member; NaN for one that cannot be solved."""
    wanted = {
        kind: list(dict.fromkeys(measure.expr for measure in measures.values() if measure.kind == kind))
        for kind in ("final", "total", "peak")
    }
    times = np.array([ensemble.start, end])
    values = run_forward(ensemble, times, wanted["final"], wanted["total"], changes, rtol, wanted["peak"])
    row = {key: i for i, key in enumerate((kind, expr) for kind, exprs in wanted.items() for expr in exprs)}
    return {
        name: values[:, row[m.kind, m.expr]].max(axis=1) if m.kind == "peak" else values[:, row[m.kind, m.expr], -1]
        for name, m in measures.items()
    }
