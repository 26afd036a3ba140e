"""What the model expects each row of the data to be, for a batch of candidates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.kernel.reference.solver import Trajectory, solve_with_scipy
from episwarm.kernel.solver import ADAPTIVE, Integrator, Solver
from episwarm.study import Study
from episwarm.study.data.observations import Observation


@dataclass(frozen=True)
class Prediction:
    """For one observation, as (candidates, rows). A candidate that could not be solved has NaN."""

    mean: Floats
    spread: Floats | None

    def __getitem__(self, candidates: slice) -> "Prediction":
        return Prediction(self.mean[candidates], None if self.spread is None else self.spread[candidates])


class Predictor:
    """Maps points (one column an estimated parameter) to predictions at the observations' times."""

    def __init__(self, study: Study, observations: Sequence[Observation], integrator: Integrator = ADAPTIVE) -> None:
        self.observations = observations
        outputs = [o.expr for o in observations if o.since is None] + [o.spread for o in observations if o.spread]
        integrals = [o.expr for o in observations if o.since is not None]
        self.system = replace(
            study.system, outputs=tuple(dict.fromkeys(outputs)), integrals=tuple(dict.fromkeys(integrals))
        ).pruned()
        edges = [o.time for o in observations] + [o.since for o in observations if o.since is not None]
        self.times = np.unique(np.concatenate([[study.clock.start], *edges]))
        known = study.known
        self.solver = Solver(self.system, self.times, known, integrator)
        self._row = np.array([known.get(name, np.nan) for name in self.system.inputs])
        self._columns = [self.system.inputs.index(parameter.name) for parameter in study.estimated]
        self._ends = [np.searchsorted(self.times, o.time) for o in observations]
        self._begins = [None if o.since is None else np.searchsorted(self.times, o.since) for o in observations]

    def inputs(self, points: Floats) -> Floats:
        inputs = np.empty((len(points), len(self._row)))
        inputs[:] = self._row
        inputs[:, self._columns] = points
        return inputs

    def __call__(self, points: Floats, rtol: float) -> list[Prediction]:
        return self.read(self.solver(self.inputs(points), rtol).values)

    def values_at(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.system.inputs, self.inputs(point[None])[0].tolist(), strict=True))

    def with_scipy(self, point: Floats) -> Trajectory:
        return solve_with_scipy(self.system, self.times, self.values_at(point))

    def read(self, values: Floats) -> list[Prediction]:
        """Pick the predictions out of a solution's values."""
        outputs, integrals = self.system.outputs, self.system.integrals
        predictions = []
        for observation, begins, ends in zip(self.observations, self._begins, self._ends, strict=True):
            if begins is None:
                mean = _columns(values[:, outputs.index(observation.expr)], ends)
            else:
                parts = values[:, len(outputs) + integrals.index(observation.expr)]
                mean = parts.take(ends, axis=1)
                # A period is in several parts where another series reports inside it.
                for back in range(1, int((ends - begins).max(initial=0))):
                    [rows] = np.nonzero(ends - back > begins)
                    mean[:, rows] += parts[:, ends[rows] - back]
            if (trials := observation.trials) is not None:
                mean = mean * trials
            spread = _columns(values[:, outputs.index(observation.spread)], ends) if observation.spread else None
            predictions.append(Prediction(mean, spread))
        return predictions


def _columns(table: Floats, chosen: Ints) -> Floats:
    """Ascending columns, with no copy where they stand side by side."""
    if len(chosen) and chosen[-1] - chosen[0] == len(chosen) - 1:
        return table[:, chosen[0] : chosen[-1] + 1]
    return table.take(chosen, axis=1)
