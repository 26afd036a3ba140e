"""The sensitivity index (p / R0) ∂R0/∂p: the percentage by which R0 moves when p rises by one per cent.

With F v = R0 V v and wᵀF = R0 wᵀV, a small change gives dR0 = wᵀ(dF - R0 dV) v / wᵀV v. That takes one pass over
arrays for all parameters, and no further eigenvalue. The disease-free state moves with the parameter. A model with a
period has no such matrices, and R0 is differenced.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from episwarm.analysis.equilibria.settling import totals_of
from episwarm.analysis.reproduction.next_generation import NextGeneration
from episwarm.analysis.reproduction.r0 import Reproduction, Threshold
from episwarm.analysis.reproduction.spectral import infectious
from episwarm.analysis.vector_field import STEP, VectorField
from episwarm.arrays import Floats
from episwarm.model.program import evaluate

_NUDGE = 1e-5
_AT_ONCE = 256


def indices(model: Reproduction, names: Sequence[str], threshold: Threshold) -> dict[str, float]:
    outbreak, values, r0, matrices = model.outbreak, model.values(), threshold.r0, threshold.matrices
    if not (r0 > 0 and names):
        return {}
    if matrices is None:
        return _by_differences(model, names, r0)
    left, right = _eigenvectors(*matrices, r0)
    field = VectorField([*outbreak.new, *outbreak.leaving], outbreak.infected, values)
    weights = np.concatenate([left, -r0 * left]) / (r0 * left @ matrices[1] @ right)
    found: list[float] = []
    for first in range(0, len(names), _AT_ONCE):
        some = names[first : first + _AT_ONCE]
        # Each array is (2, parameters): one parameter nudged up, and down.
        nudges = 1 + _NUDGE * np.array([1, -1])[:, None] * np.eye(len(some))[:, None]
        nudged = {**values, **{name: values[name] * nudge for name, nudge in zip(some, nudges, strict=True)}}
        along = np.broadcast_to((right * STEP * 1j)[:, None, None], (len(right), *nudges.shape[1:]))
        slopes = field(along, nudged | _moved(outbreak, values, nudged, threshold)).imag / STEP
        found += (weights @ (slopes[:, 0] - slopes[:, 1]) / (2 * _NUDGE)).tolist()
    return {name: round(index, 8) + 0.0 for name, index in zip(names, found, strict=True)}


def _by_differences(model: Reproduction, names: Sequence[str], r0: float) -> dict[str, float]:
    values, nudge = model.values(), 1e-3
    factors = np.exp(nudge * np.kron(np.eye(len(names)), [1, -1]))
    up, down = model.r0({name: values[name] * row for name, row in zip(names, factors, strict=True)}).reshape(-1, 2).T
    found = zip(names, ((up - down) / (2 * nudge * r0)).tolist(), strict=True)
    return {name: round(index, 5) + 0.0 for name, index in found if np.isfinite(index)}


def _eigenvectors(new: Floats, leaving: Floats, r0: float) -> tuple[Floats, Floats]:
    """By inverse iteration from above, which gives positive vectors even where R0 is a repeated eigenvalue."""
    live, whole = infectious(new, leaving), np.zeros((2, len(new)))
    new, leaving = new[np.ix_(live, live)], leaving[np.ix_(live, live)]
    inverse = np.linalg.inv(r0 * (1 + 1e-9) * leaving - new)
    vectors = np.ones((2, len(live)))
    for _ in range(3):
        vectors = np.array([vectors[0] @ leaving @ inverse, inverse @ leaving @ vectors[1]])
        vectors /= np.abs(vectors).max(axis=1, keepdims=True)
    whole[:, live] = vectors
    return whole[0], whole[1]


def _moved(
    outbreak: NextGeneration, values: Mapping[str, float], nudged: Mapping[str, Floats | float], found: Threshold
) -> dict[str, Floats]:
    """The disease-free state at the nudged values, to first order: one Newton step that keeps the totals."""
    start = dict(zip(outbreak.start, evaluate(list(outbreak.start.values()), nudged), strict=True))
    if not (found.is_equilibrium and outbreak.healthy):
        return start
    names = list(outbreak.healthy)
    field = VectorField(list(outbreak.healthy.values()), names, values)
    x, starts = np.array([found.free[name] for name in names]), np.array([start[name] for name in names])
    here = np.broadcast_to(x[:, None, None], starts.shape)
    jacobian = field.jacobian(x)
    pull = (np.abs(jacobian.diagonal()).max() or 1.0) * totals_of(field, x).projector
    residual = field(here, nudged) + np.tensordot(pull, starts - here, 1)
    steps = np.linalg.lstsq(pull - jacobian, residual.reshape(len(x), -1), rcond=1e-13)[0]
    return start | dict(zip(names, here + steps.reshape(starts.shape), strict=True))
