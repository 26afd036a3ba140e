"""A study's loss as a function of what it predicts: each row's mean, and the logarithm of its spread."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.solver import TIGHT, USUAL
from episwarm.kernel.threads import in_chunks
from episwarm.model.graph import names_in
from episwarm.noise import Noise
from episwarm.optimizers.problem import Predictions

if TYPE_CHECKING:
    from episwarm.fitting.objective import Objective


def row_predictions(objective: Objective) -> Predictions:
    study = objective.study
    # A spread that is the same in every row takes one column.
    inputs = set(study.system.inputs)
    widths = [
        (len(o.values), 0 if o.spread is None else 1 if inputs.issuperset(names_in(o.spread)) else len(o.values))
        for o in study.observations
    ]
    edges = np.cumsum([0, *np.ravel(widths)])
    columns = [(slice(*edges[i : i + 2]), slice(*edges[i + 1 : i + 3])) for i in range(0, 2 * len(widths), 2)]
    scale = 1.0 if objective.is_likelihood else 1 / objective.count

    def predict(points: Floats, tight: bool) -> tuple[Floats, Floats]:
        losses, values = np.empty(len(points)), np.empty((len(points), edges[-1]))

        def work(rows: slice) -> None:
            found = objective.predictor(objective.from_search(points[rows]), TIGHT if tight else USUAL)
            losses[rows] = objective.loss_of(found, objective.data)
            for (means, spreads), one in zip(columns, found, strict=True):
                values[rows, means] = one.mean
                if one.spread is not None:
                    with np.errstate(all="ignore"):
                        values[rows, spreads] = np.log(one.spread[:, : spreads.stop - spreads.start])

        in_chunks(work, len(points), objective.predictor.solver.chunk)
        return losses, values

    def weigh(values: Floats) -> tuple[Floats, Floats]:
        slopes, weights = np.zeros(values.shape), np.zeros(values.shape)
        for (means, spreads), noise, y in zip(columns, objective.noises, objective.data, strict=True):
            mean, width = values[:, means], spreads.stop - spreads.start
            spread = np.broadcast_to(np.exp(values[:, spreads]), mean.shape) if width else None
            slopes[:, means], weights[:, means] = noise.slope(y, mean, spread), noise.weight(y, mean, spread)
            if noise.spread_weight and spread is not None:
                for table, part in zip((slopes, weights), _by_log_spread(noise, y, mean, spread), strict=True):
                    table[:, spreads] = part.sum(axis=1, keepdims=True) if width == 1 else part
        return scale * slopes, scale * weights

    logarithmic = np.array([parameter.log for parameter in study.estimated], dtype=bool)
    return Predictions(predict, weigh, logarithmic, objective.predictor.solver.work)


def _by_log_spread(noise: Noise, y: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
    assert noise.spread_weight is not None
    slope = (noise.loss(y, mean, spread * np.exp(1e-4)) - noise.loss(y, mean, spread * np.exp(-1e-4))) / 2e-4
    weight = noise.spread_weight(y, mean, spread)
    if noise.spread_key != "sd":
        return slope, weight
    # Where the misfit is q times what the sd allows, Fisher's curvature gives a step in proportion to q - 1, and the
    # right one is in proportion to log q.
    misfit = np.maximum(1 - slope.mean(axis=1, keepdims=True), 1e-12)
    return slope, weight * np.where(np.abs(misfit - 1) > 1e-6, (misfit - 1) / np.log(misfit), 1)
