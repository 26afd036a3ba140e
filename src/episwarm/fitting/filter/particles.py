"""The bootstrap particle filter: move every particle to the next row, weigh it by that row, and resample.

Many filters run side by side, one for each point in the parameters.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.fitting.prediction import Prediction
from episwarm.kernel.solver import Integrator
from episwarm.model.graph import names_in
from episwarm.simulation.drift import law_of
from episwarm.simulation.legs import Legs, new_keys
from episwarm.simulation.paths import observing, row_edges
from episwarm.study import Study

_RTOL = 3e-4  # far below what chance does to a particle
Row = tuple[int, int]  # which observation, and which of its rows


@dataclass(frozen=True, eq=False)
class Stop:
    """The end of a leg. All but `parents` are from before the resampling."""

    particles: Floats
    reported: Floats
    predictions: dict[Row, Prediction]  # each as (filters, particles)
    parents: Ints | None  # of the particles that go on, if there was a row


@dataclass(frozen=True, eq=False)
class Filtered:
    """Each as (filters, times). Where no particle could have given a row, the loss is infinite."""

    losses: Floats
    effective: Floats  # the number of particles that carried the weight


class ParticleFilter:
    def __init__(self, study: Study, integrator: Integrator) -> None:
        self.study, self.system, known = study, observing(study, study.observations), study.known
        self.legs = Legs(study, self.system, row_edges(study.observations, study.clock.start), known, integrator)
        self._shared = np.array([known.get(name, np.nan) for name in self.system.inputs])
        self._estimated = [self.legs.column[parameter.name] for parameter in study.estimated]
        self.ending: dict[int, list[Row]] = defaultdict(list)
        self._beginning: dict[int, list[Row]] = defaultdict(list)
        for i, one in enumerate(study.observations):
            for edges, rows_at in ((one.time, self.ending), (one.since, self._beginning)):
                for row, leg in enumerate([] if edges is None else np.searchsorted(self.legs.times, edges).tolist()):
                    rows_at[leg].append((i, row))
        self._rows = {
            (i, row): replace(one, time=one.time[row : row + 1], values=one.values[row : row + 1])
            for i, one in enumerate(study.observations)
            for row in range(len(one.time))
        }
        outputs, varying = self.system.outputs, {*self.system.states, *self.legs.periods}
        self._means = [
            outputs.index(o.expr) if o.since is None else len(outputs) + self.system.integrals.index(o.expr)
            for o in study.observations
        ]
        # A spread that all of a filter's particles share is taken once, which spares its special functions.
        self._spreads = [
            o.spread and (outputs.index(o.spread), varying.isdisjoint(names_in(o.spread))) for o in study.observations
        ]

    @np.errstate(all="ignore")
    def run(
        self,
        points: Floats,
        count: int,
        rng: np.random.Generator,
        common: bool = False,
        record: Callable[[Stop], None] | None = None,
    ) -> Filtered:
        """A filter of `count` particles at each point. With `common`, all of them use the same random numbers."""
        legs, filters = self.legs, len(points)
        streams, shape = 1 if common else filters, (filters, count)
        inputs = np.tile(np.append(self._shared, np.zeros(legs.size)), (filters, 1))
        inputs[:, self._estimated] = points
        given = {name: inputs[:, column, None] for name, column in legs.column.items()}
        laws = {drift.name: law_of(drift, given) for drift in self.study.chance.drifts}
        particles, keys = np.repeat(inputs, count, axis=0), np.tile(new_keys(rng, streams * count), filters // streams)
        found = Filtered(np.zeros((filters, len(legs.times))), np.full((filters, len(legs.times)), float(count)))
        counting: dict[Row, Floats | float] = {}  # what each row's period holds so far
        for leg in range(len(legs.times)):
            for name, law in laws.items():
                if leg == 0 or legs.periods[name][leg] > legs.periods[name][leg - 1]:
                    x, normal = particles[:, legs.column[name]].reshape(shape), rng.standard_normal((streams, count))
                    x[:] = law.keeps * x + law.gains * normal if leg else law.first * normal
            if leg == 0:
                legs.set_out(particles)
            reported = legs.advance(particles, keys, leg, _RTOL)
            counting = {row: so_far + reported[:, self._means[row[0]]] for row, so_far in counting.items()}
            predictions = {row: self._predicted(row, reported, counting, shape) for row in self.ending.get(leg, ())}
            parents = None
            if predictions:
                weights = self._weights(predictions, found, leg)
                parents = _systematic(weights, rng.random((streams, 1)))
            if record:
                record(Stop(particles.copy(), reported, predictions, parents))
            if parents is not None:
                particles = particles.take(parents, axis=0)
                counting = {row: np.take(so_far, parents) for row, so_far in counting.items()}
            counting |= dict.fromkeys(self._beginning.get(leg, ()), 0.0)
        return found

    def _predicted(
        self, row: Row, reported: Floats, counting: dict[Row, Floats | float], shape: tuple[int, int]
    ) -> Prediction:
        mean, spread = counting.pop(row) if row in counting else reported[:, self._means[row[0]]], None
        if place := self._spreads[row[0]]:
            spread = reported[:, place[0]].reshape(shape)
            spread = np.fmax.reduce(spread, axis=1, keepdims=True) if place[1] else spread
        trials = self._rows[row].trials
        return Prediction(np.reshape(mean if trials is None else mean * trials, shape), spread)

    def _weights(self, predictions: dict[Row, Prediction], found: Filtered, leg: int) -> Floats:
        """Relative to each filter's heaviest particle. The loss and the effective number are noted in `found`."""
        first, *others = (
            self._rows[row].noise_model.loss(self._rows[row].values, p.mean, p.spread) for row, p in predictions.items()
        )
        losses = sum(others, first)
        least = np.fmin.reduce(losses, axis=1, keepdims=True)
        weights = np.fmax(np.exp(least - losses), 0)  # NaN weighs nothing.
        lost = ~np.isfinite(least[:, 0])
        weights[lost] = 1
        total = weights.sum(axis=1)
        found.losses[:, leg] = np.where(lost, np.inf, least[:, 0] - np.log(total / weights.shape[1]))
        found.effective[:, leg] = np.where(lost, 0, total**2 / np.einsum("ij,ij->i", weights, weights))
        return np.asarray(weights)


def _systematic(weights: Floats, offsets: Floats) -> Ints:
    """The parent of each new particle: evenly spaced picks along each filter's summed weights."""
    filters, count = weights.shape
    summed = weights.cumsum(axis=1)
    summed /= summed[:, -1:]
    ends = np.minimum((summed * count + offsets).astype(np.intp), count) + count * np.arange(filters)[:, None]
    return np.bincount(ends.ravel(), minlength=weights.size + 1)[:-1].cumsum()
