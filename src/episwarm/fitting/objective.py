"""A study's loss as a function of its estimated parameters."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from episwarm.arrays import Floats, Ints
from episwarm.errors import InputError
from episwarm.fitting.prediction import Prediction, Predictor
from episwarm.fitting.row_predictions import row_predictions
from episwarm.kernel.solver import TIGHT, USUAL, Integrator
from episwarm.kernel.threads import in_chunks
from episwarm.model.program import evaluate
from episwarm.noise import Noise
from episwarm.optimizers import Local, Problem
from episwarm.study import Study

# One array an observation: (rows,), or (candidates, rows) where each candidate has data of its own.
Data = Sequence[Floats]


def chosen_integrator(study: Study, name: str | None, step: float | None) -> Integrator:
    """The one asked for, else the study's."""
    table = study.spec.fit
    name = name or table.integrator
    return Integrator(name, table.step if step is None and name != "adaptive" else step)


class Objective:
    """Call it with an (n, d) array, whose columns are `names`, for n losses. A failed solve scores infinity.

    `names`, `bounds` and the call are for users. Optimizers work in search coordinates, in which a parameter with
    `scale = "log"` is its logarithm.
    """

    def __init__(self, study: Study, integrator: Integrator | None = None) -> None:
        if not study.observations:
            raise study.document.error((), "there is nothing to compare with data. Add [data] and [observe.NAME].")
        self.study, self.integrator = study, integrator or chosen_integrator(study, None, None)
        self.names = tuple(parameter.name for parameter in study.estimated)
        self.bounds = np.array([(parameter.low, parameter.high) for parameter in study.estimated]).reshape(-1, 2)
        self.data = [observation.values for observation in study.observations]
        self.noises = [observation.noise_model for observation in study.observations]
        self.count = sum(map(len, self.data))
        self.is_likelihood = self.noises[0].is_likelihood
        self._scale = 1.0 if self.is_likelihood else 1 / self.count
        self._logged = np.array([parameter.log for parameter in study.estimated], dtype=bool)
        self._known = study.known
        self.lower, self.upper = self.to_search(self.bounds.T)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self.study, self.study.observations, self.integrator)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.study, self.integrator)

    def __call__(self, points: ArrayLike) -> Floats:
        try:
            array = np.asarray(points, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"The points must be an array of numbers: {error}.") from None
        if array.ndim not in (1, 2) or array.shape[-1] != len(self.names):
            raise InputError(
                f"The points must have shape (n, {len(self.names)}), for {', '.join(self.names)}; not {array.shape}."
            )
        return self.losses(array) if array.ndim == 2 else self.losses(array[None])[0]

    def losses(self, points: Floats, rtol: float = USUAL, data: Data | None = None) -> Floats:
        losses = np.empty(len(points))

        def score(rows: slice) -> None:
            own = self.data if data is None else [values[rows] for values in data]
            losses[rows] = self.loss_of(self.predictor(points[rows], rtol), own)

        # Threads wait on each other between chunks, so a batch that can spare them takes fewer.
        chunk = self.predictor.solver.chunk
        in_chunks(score, len(points), 2 * chunk if len(points) >= 16 * chunk else chunk)
        return losses

    def loss_of(self, predictions: Sequence[Prediction], data: Data) -> Floats:
        with np.errstate(all="ignore"):
            parts = zip(self.noises, data, predictions, strict=True)
            total = self._scale * sum(noise.loss(y, p.mean, p.spread).sum(axis=-1) for noise, y, p in parts)
        return np.where(np.isfinite(total), total, np.inf)

    def to_search(self, points: Floats) -> Floats:
        return np.log(points, out=np.array(points, dtype=np.float64), where=self._logged)

    def from_search(self, points: Floats) -> Floats:
        if not self._logged.any():
            return points
        low, high = self.bounds.T
        natural = np.exp(points, out=np.array(points), where=self._logged)
        # exp(log(x)) need not be x, and an estimate on a bound must be exactly there.
        return np.where(points == self.lower, low, np.where(points == self.upper, high, natural))

    def with_noises(self, noises: Sequence[Noise]) -> Self:
        other = copy.copy(self)
        other.noises, other.predictor = list(noises), self.predictor
        return other

    def guess(self) -> Floats | None:
        """The study's values as a search point, if it gives any."""
        values = self.study.values
        if not any(name in values for name in self.names):
            return None
        given = self.to_search(np.array([values.get(name, np.nan) for name in self.names]))
        return np.where(np.isnan(given), (self.lower + self.upper) / 2, given)

    def problem(self) -> Problem:
        return Problem(
            lambda points: self.losses(self.from_search(points)),
            self.lower,
            self.upper,
            self.guess(),
            local=self.local(),
            rough=self.local(rtol=USUAL),
            predictions=row_predictions(self),
        )

    def local(self, data: Data | None = None, rtol: float = TIGHT) -> Local:
        """The Gauss-Newton model. With `data`, row r of each array belongs to run r."""

        def own(which: Ints) -> Data | None:
            return None if data is None else [values[which] for values in data]

        return Local(
            score=lambda points, which: self.losses(self.from_search(points), rtol, own(which)),
            quadratic=lambda points, steps, which: self.quadratic(points, steps, own(which), rtol),
        )

    def quadratic(
        self, points: Floats, steps: Floats, data: Data | None = None, rtol: float = TIGHT, central: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Loss, gradient and expected curvature (Fisher scoring) at search points, by finite differences."""
        count, size = points.shape
        losses, gradients, curvatures = np.empty(count), np.zeros((count, size)), np.zeros((count, size, size))
        offsets = np.concatenate([np.eye(size + 1, size, -1), -np.eye(size * central, size)])

        def add(rows: slice, near: Floats, slope: Floats, weight: Floats) -> None:
            near = near.reshape(len(slope), len(offsets), -1)
            change = (near[:, 1 : size + 1] - near[:, size + 1 :]) / 2 if central else near[:, 1:] - near[:, :1]
            jacobian = change / np.where(steps[rows] == 0, 1, steps[rows])[:, :, None]
            gradients[rows] += self._scale * (jacobian @ slope[:, :, None])[:, :, 0]
            curvatures[rows] += self._scale * (jacobian * weight[:, None]) @ jacobian.transpose(0, 2, 1)

        def work(rows: slice) -> None:
            around = points[rows, None] + offsets * steps[rows, None]
            predictions = self.predictor(self.from_search(around.reshape(-1, size)), rtol)
            centres = [prediction[:: len(offsets)] for prediction in predictions]
            own = self.data if data is None else [values[rows] for values in data]
            losses[rows] = self.loss_of(centres, own)
            with np.errstate(all="ignore"):
                for noise, y, near, at in zip(self.noises, own, predictions, centres, strict=True):
                    add(rows, near.mean, noise.slope(y, at.mean, at.spread), noise.weight(y, at.mean, at.spread))
                    if noise.spread_weight and near.spread is not None and at.spread is not None:
                        wider, narrower = (noise.loss(y, at.mean, at.spread * np.exp(h)) for h in (1e-4, -1e-4))
                        weight = noise.spread_weight(y, at.mean, at.spread)
                        add(rows, np.log(near.spread), (wider - narrower) / 2e-4, weight)

        in_chunks(work, count, max(1, self.predictor.solver.chunk // len(offsets)))
        return losses, gradients, curvatures

    def derived(self, points: Floats) -> Floats:
        """The study's derived quantities at points in natural units, as (points, quantities)."""
        values = {**self._known, **dict(zip(self.names, points.T, strict=True))}
        return evaluate(list(self.study.derived.values()), values).reshape(-1, len(points)).T
