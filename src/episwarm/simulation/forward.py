"""Run an ensemble forward, a member in each lane."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.solver import USUAL, Solver
from episwarm.model import graph
from episwarm.model.graph import Expr, symbol
from episwarm.model.system import Curve, System
from episwarm.simulation.drift import continued, law_of, period_edges
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.legs import Legs, new_keys
from episwarm.simulation.paths import Paths, as_paths
from episwarm.simulation.whole_people import NEAR

# A symbol (a parameter, a control, a curve) and the expression that takes its place after the start.
Changes = Mapping[Expr, Expr]


@dataclass(frozen=True, eq=False)
class Members:
    """An ensemble as one ordinary system, to be solved from the ensemble's start, and a row of inputs a member."""

    system: System
    inputs: Floats  # (members, system.inputs)
    known: Mapping[str, float]  # the inputs that all share


def _drift_paths(ensemble: Ensemble, end: float) -> dict[str, Floats]:
    """Each drift as (members, periods), from the study's start: its history, and then new chance."""
    study, given, paths = ensemble.study, ensemble.inputs(), {}
    for number, drift in enumerate(study.chance.drifts):
        past = ensemble.history.get(drift.name, np.empty((len(ensemble), 0)))
        periods = len(period_edges(drift, study.clock, end))
        paths[drift.name] = continued(past, law_of(drift, given), periods, (ensemble.seed, 12, number))
    return paths


def as_members(ensemble: Ensemble, end: float) -> Members:
    """Each drift becomes a step curve, drawn as far as `end`, and a present becomes the initial values.

    Flows keep their mean rates, also under `[stochastic]`.
    """
    study, given, paths = ensemble.study, ensemble.inputs(), _drift_paths(ensemble, end)
    system, blocks = study.system, [np.column_stack([np.empty((len(ensemble), 0)), *given.values()])]
    names = list(given)
    for drift in study.chance.drifts:
        edges = period_edges(drift, study.clock, end)
        now = int(np.searchsorted(edges, ensemble.start + NEAR * drift.every, side="right")) - 1
        heights = tuple(f"{drift.name}[{period}]" for period in range(len(edges) - now))
        system = replace(
            system,
            initial=graph.replace(system.initial, {symbol(drift.name): symbol(heights[0])}),
            inputs=tuple(name for name in system.inputs if name != drift.name) + heights,
            curves=(*system.curves, Curve(drift.name, tuple(edges[now:].tolist()), heights, "step")),
        )
        names += heights
        blocks.append(paths[drift.name][:, now:])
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
    peaks: Sequence[Expr] = (),
) -> Floats:
    """(members, reported, times) as `System` has it, from the ensemble's start, which is the first of the times.

    A member that cannot be solved is NaN.
    """
    study = ensemble.study
    members = None if study.chance else as_members(ensemble, float(times[-1]))
    system = members.system if members else study.system
    system = replace(system, outputs=tuple(outputs), integrals=tuple(integrals), peaks=tuple(peaks))
    if members:
        solver = Solver(system.rewritten(changes or {}).pruned(), times, members.known, ensemble.integrator)
        return solver(members.inputs, rtol).values
    legs = Legs(study, system, times, ensemble.known(), ensemble.integrator, changes)
    return _leg_by_leg(ensemble, legs, system, rtol)


def _leg_by_leg(ensemble: Ensemble, legs: Legs, system: System, rtol: float) -> Floats:
    paths, particles = _drift_paths(ensemble, float(legs.times[-1])), np.empty((len(ensemble), legs.width))
    keys = new_keys(np.random.default_rng([ensemble.seed, 13]), len(ensemble))
    for name, values in ensemble.inputs().items():
        if name in legs.column:
            particles[:, legs.column[name]] = values
    found = np.empty((len(legs.asked), len(ensemble), system.reported))
    for leg, report in enumerate(np.searchsorted(legs.asked, np.arange(len(legs.times)))):
        for name, path in paths.items():
            particles[:, legs.column[name]] = path[:, legs.periods[name][leg]]
        if leg == 0 and ensemble.present:
            particles[:, -legs.size :] = ensemble.present.states
        elif leg == 0:
            legs.set_out(particles)
        new = legs.advance(particles, keys, leg, rtol)
        found[report] = new if leg == 0 or leg - 1 == legs.asked[report - 1] else _joined(system, found[report], new)
    return found.transpose(1, 2, 0)


def _joined(system: System, earlier: Floats, later: Floats) -> Floats:
    """What two legs report, as one."""
    first, count = len(system.outputs) + len(system.integrals), len(system.peaks)
    later[:, len(system.outputs) : first] += earlier[:, len(system.outputs) : first]
    stands = np.tile(earlier[:, first : first + count] >= later[:, first : first + count], 2)
    later[:, first:] = np.where(stands, earlier[:, first:], later[:, first:])
    return later


def paths_of(ensemble: Ensemble, system: System, times: Floats) -> Paths:
    """What `system` reports, at those of the times that lie ahead; before them, the past that a filter has left."""
    times = np.union1d([ensemble.start], times[times > ensemble.start])
    ahead = as_paths(system, times, run_forward(ensemble, times, system.outputs, system.integrals))
    return ensemble.present.past.followed_by(ahead) if ensemble.present else ahead
