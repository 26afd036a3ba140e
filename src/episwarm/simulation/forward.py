"""Run an ensemble forward, a member in each lane."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.kernel.solver import USUAL, Solver
from episwarm.model.graph import Expr
from episwarm.model.system import Curve, System
from episwarm.simulation.drift import continued, law_of, period_edges
from episwarm.simulation.ensemble import Ensemble

# A symbol (a parameter, a control, a curve) and the expression that takes its place after the start.
Changes = Mapping[Expr, Expr]


@dataclass(frozen=True, eq=False)
class Members:
    """An ensemble as one ordinary system, to be solved from the ensemble's start, and a row of inputs a member."""

    system: System
    inputs: Floats  # (members, system.inputs)
    known: Mapping[str, float]  # the inputs that all share


def as_members(ensemble: Ensemble, end: float) -> Members:
    """Each drift becomes a step curve, drawn as far as `end`, and a present becomes the initial values."""
    study, given = ensemble.study, ensemble.inputs()
    system, blocks = study.system, [np.column_stack([np.empty((len(ensemble), 0)), *given.values()])]
    names = list(given)
    for number, drift in enumerate(study.chance.drifts):
        edges = period_edges(drift, study.clock, end)
        past = ensemble.history.get(drift.name, np.empty((len(ensemble), 0)))
        path = continued(past, law_of(drift, given), len(edges), (ensemble.seed, 12, number))
        now = int(np.searchsorted(edges, ensemble.start + 1e-6 * drift.every, side="right")) - 1
        heights = tuple(f"{drift.name}[{period}]" for period in range(len(edges) - now))
        curve = Curve(drift.name, tuple(edges[now:].tolist()), heights, "step")
        inputs = tuple(name for name in system.inputs if name != drift.name) + heights
        system = replace(system, inputs=inputs, curves=(*system.curves, curve))
        names += heights
        blocks.append(path[:, now:])
    if ensemble.present:
        system = system.resumed()
        names += system.inputs[-len(system.states) :]
        blocks.append(ensemble.present.states)
    position = {name: i for i, name in enumerate(names)}
    known = {name: value for name, value in ensemble.known().items() if name in system.inputs}
    return Members(system, np.hstack(blocks)[:, [position[name] for name in system.inputs]], known)


def run_forward(
    ensemble: Ensemble,
    times: Floats,
    outputs: Sequence[Expr] = (),
    integrals: Sequence[Expr] = (),
    changes: Changes | None = None,
    rtol: float = USUAL,
) -> Floats:
    """(members, outputs + integrals, times), from the ensemble's start, which is the first of the times.

    An integral is taken since the time before. A member that cannot be solved is NaN.
    """
    if ensemble.study.chance.step:
        raise InputError("[stochastic] cannot be run here.")
    members = as_members(ensemble, float(times[-1]))
    system = replace(members.system, outputs=tuple(outputs), integrals=tuple(integrals)).rewritten(changes or {})
    return Solver(system.pruned(), times, members.known, ensemble.integrator)(members.inputs, rtol).values
