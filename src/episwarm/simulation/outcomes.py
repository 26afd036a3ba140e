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
    outputs = list(dict.fromkeys(m.expr for m in measures.values() if m.kind != "total"))
    integrals = list(dict.fromkeys(m.expr for m in measures.values() if m.kind == "total"))
    times = np.linspace(ensemble.start, end, 1001 if any(m.kind == "peak" for m in measures.values()) else 2)
    values = run_forward(ensemble, times, outputs, integrals, changes, rtol)
    found = {}
    for name, measure in measures.items():
        if measure.kind == "total":
            found[name] = values[:, len(outputs) + integrals.index(measure.expr), 1:].sum(axis=1)
        else:
            path = values[:, outputs.index(measure.expr)]
            found[name] = path.max(axis=1) if measure.kind == "peak" else path[:, -1]
    return found
