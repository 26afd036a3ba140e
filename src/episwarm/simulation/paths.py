"""What the members of an ensemble do over time, and what each row of the data would then be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.model.graph import Expr, symbol
from episwarm.model.system import System
from episwarm.study import Study
from episwarm.study.data.observations import Observation


@dataclass(frozen=True, eq=False)
class Paths:
    """Each array is (members, times)."""

    times: Floats
    levels: Mapping[Expr, Floats]
    totals: Mapping[Expr, Floats]  # each rate's integral since the time before

    def expected(self, observation: Observation) -> Floats:
        """The mean of each of its rows, as (members, rows)."""
        expr, time, since, trials = observation.expr, observation.time, observation.since, observation.trials
        mean = self.at(expr, time) if since is None else self.between(expr, since, time)
        return mean if trials is None else mean * trials

    def between(self, rate: Expr, since: Floats, until: Floats) -> Floats:
        parts = self.totals[rate]
        ends, begins = np.searchsorted(self.times, until), np.searchsorted(self.times, since, side="right")
        # A period that begins between two times takes its share of what lies between them.
        share = (self.times[begins] - since) / (self.times[begins] - self.times[begins - 1])
        mean = parts[:, begins] * share
        for further in range(1, int((ends - begins).max(initial=0)) + 1):
            [rows] = np.nonzero(begins + further <= ends)
            mean[:, rows] += parts[:, begins[rows] + further]
        return np.asarray(mean)

    def at(self, expr: Expr, times: Floats) -> Floats:
        return self.levels[expr][:, np.searchsorted(self.times, times)]

    def take(self, members: Ints | slice) -> "Paths":
        levels, totals = ({expr: x[members] for expr, x in part.items()} for part in (self.levels, self.totals))
        return Paths(self.times, levels, totals)

    def followed_by(self, later: "Paths") -> "Paths":
        """`later` sets out from the last of these times."""
        levels, totals = (
            {expr: np.hstack([old[expr], x[:, 1:]]) for expr, x in new.items()}
            for old, new in ((self.levels, later.levels), (self.totals, later.totals))
        )
        return Paths(np.append(self.times, later.times[1:]), levels, totals)


def observing(study: Study, observations: Sequence[Observation], also: Sequence[str] = ()) -> System:
    """The study's system, reporting what the observations need, and the symbols with these names."""
    outputs = [o.expr for o in observations if o.since is None] + [o.spread for o in observations if o.spread]
    integrals = [o.expr for o in observations if o.since is not None]
    outputs += map(symbol, also)
    return replace(study.system, outputs=tuple(dict.fromkeys(outputs)), integrals=tuple(dict.fromkeys(integrals)))


def row_edges(observations: Sequence[Observation], start: float) -> Floats:
    """`start`, and each later time at which a row begins or ends."""
    edges = np.concatenate([*(o.time for o in observations), *(o.since for o in observations if o.since is not None)])
    return np.union1d([start], edges[edges > start])


def as_paths(system: System, times: Floats, values: Floats) -> Paths:
    """From a solution's (members, reported, times)."""
    levels = {expr: values[:, i] for i, expr in enumerate(system.outputs)}
    return Paths(times, levels, {expr: values[:, i] for i, expr in enumerate(system.integrals, len(system.outputs))})
