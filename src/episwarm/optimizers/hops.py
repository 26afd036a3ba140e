"""Ways to leave a minimum for a place from which a descent may find a better one."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.lines import margin
from episwarm.optimizers.ratio_space import RatioSpace

_REVIVALS = np.array([1, 0.8, 0.6, 0.45, 0.3, 0.15, 0.05, 0])  # shares of the way to the far bound


def hop(space: RatioSpace, place: Floats, rng: np.random.Generator) -> Floats:
    """A revival, one or two coordinates drawn afresh, a kick to some, a small one to all, or a pull to anywhere."""
    size, [fresh], kind = len(place), space.random((1,), rng), rng.random()
    if kind < 0.5:
        return _revived(space, place, rng)
    if kind < 0.62:
        return np.where(rng.permutation(size) < rng.integers(1, 3), fresh, place)
    if kind < 0.88:
        reach = np.minimum(3, 0.3 * (space.upper - space.lower)) * (rng.random(size) < 0.3) if kind < 0.74 else 0.4
        return np.asarray(np.clip(place + reach * rng.standard_normal(size), space.lower, space.upper))
    return np.asarray(place + rng.uniform(0.1, 0.5) * (fresh - place))


def along_valleys(
    space: RatioSpace, place: Floats, curvature: Floats, reach: float, rng: np.random.Generator
) -> Floats:
    """The best of four kicks of about that reach where the loss is flat, and less where it curves (in margins)."""
    roots, axes = np.linalg.eigh(curvature)
    widths = (np.maximum(roots, 0) / 10 ** rng.uniform(4.2, 5.7) + reach**-2) ** -0.5
    places = np.clip(place + (widths * rng.standard_normal((4, len(place)))) @ axes.T, space.lower, space.upper)
    return np.asarray(places[space.predict(places[None])[0].argmin()])


def _revived(space: RatioSpace, place: Floats, rng: np.random.Generator) -> Floats:
    """Half of the coordinates, each moved towards its far bound until it begins to matter.

    A descent leaves many a rate so small, or so large, that the loss is flat in it, and then never brings it back.
    """
    moves = np.diag(np.where(place - space.lower < space.upper - place, space.upper, space.lower) - place)
    moves = moves[rng.permutation(len(place))[: (len(place) + 1) // 2]]
    losses, _ = space.predict(place + moves[:, None] * _REVIVALS[:, None])
    affordable = losses <= losses[:, -1:] + margin(losses[0, -1]) * 10 ** rng.uniform(2.5, 4.5)
    return np.asarray(place + _REVIVALS[affordable.argmax(axis=1)] @ moves)
