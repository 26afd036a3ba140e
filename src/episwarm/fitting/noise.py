"""How data scatter around the model. Each function takes (data, mean, spread), where spread is sd or size."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.arrays import Floats

Pointwise = Callable[[Floats, Floats, Any], Floats]
_HALF_LOG_TAU = 0.5 * np.log(2 * np.pi)
_TINY = 1e-150


@dataclass(frozen=True)
class Noise:
    loss: Pointwise
    slope: Pointwise  # of the loss, by the mean
    weight: Pointwise  # its expected curvature in the mean
    spread_weight: Pointwise | None = None  # its expected curvature in log(spread)
    draw: Callable[[np.random.Generator, Floats, Any], Floats] | None = None

    @property
    def is_likelihood(self) -> bool:
        return self.draw is not None


def _absolute_weight(y: Floats, mean: Floats, spread: None) -> Floats:
    """The parabola that touches |r| at r (reweighted least squares), kept finite where r is 0."""
    size = np.abs(mean - y)
    return np.asarray(1 / np.maximum(size, 1e-7 * size.mean(axis=-1, keepdims=True) + _TINY))


def _normal(y: Floats, mean: Floats, sd: Floats) -> Floats:
    return np.asarray(0.5 * ((y - mean) / sd) ** 2 + np.log(sd) + _HALF_LOG_TAU)


def _expected_count(mean: Floats) -> Floats:
    # A solver leaves a count that has died out a hair either side of 0.
    return np.maximum(mean, 0)


def _poisson(y: Floats, mean: Floats, spread: None) -> Floats:
    from scipy.special import gammaln

    mean = _expected_count(mean)
    return np.asarray(mean - y * np.log(mean + (y == 0)) + gammaln(y + 1))


def _size(size: Floats) -> Floats:
    """Beyond this the distribution is Poisson's; at or below 0 there is none."""
    return np.where(size > 0, np.minimum(size, 1e15), np.nan)


def _negbin(y: Floats, mean: Floats, size: Floats) -> Floats:
    from scipy.special import betaln

    mean, size = _expected_count(mean), _size(size)
    # A difference of log-gammas would lose every digit at a large size.
    ways = betaln(y + 1, size) + np.log(y + size)
    return np.asarray(ways + size * np.log1p(mean / size) + y * np.log1p(size / (mean + (y == 0))))


def _negbin_variance(mean: Floats, size: Floats) -> Floats:
    mean = np.maximum(mean, _TINY)
    return np.asarray(mean * (1 + mean / _size(size)))


def _draw_counts(rng: np.random.Generator, mean: Floats) -> Floats:
    # NumPy's Poisson sampler ends near 9e18, where its scatter is lost in rounding anyway.
    return np.where(mean < 1e18, rng.poisson(np.clip(np.nan_to_num(mean), 0, 1e18)), mean)


NOISES = {
    "least-squares": Noise(
        loss=lambda y, mean, _: (mean - y) ** 2,
        slope=lambda y, mean, _: 2 * (mean - y),
        weight=lambda y, mean, _: np.full_like(mean, 2.0),
    ),
    "absolute": Noise(
        loss=lambda y, mean, _: np.abs(mean - y),
        slope=lambda y, mean, _: (mean - y) * _absolute_weight(y, mean, None),
        weight=_absolute_weight,
    ),
    "normal": Noise(
        loss=_normal,
        slope=lambda y, mean, sd: (mean - y) / sd**2,
        weight=lambda y, mean, sd: 1 / sd**2,
        spread_weight=lambda y, mean, sd: np.full_like(mean, 2.0),
        draw=lambda rng, mean, sd: mean + sd * rng.standard_normal(mean.shape),
    ),
    # The model is the median, and sd that of the logarithm.
    "lognormal": Noise(
        loss=lambda y, mean, sd: _normal(np.log(y), np.log(mean), sd) + np.log(y),
        slope=lambda y, mean, sd: np.log(mean / y) / (mean * sd**2),
        weight=lambda y, mean, sd: 1 / (mean * sd) ** 2,
        spread_weight=lambda y, mean, sd: np.full_like(mean, 2.0),
        draw=lambda rng, mean, sd: mean * np.exp(sd * rng.standard_normal(mean.shape)),
    ),
    "poisson": Noise(
        loss=_poisson,
        slope=lambda y, mean, _: 1 - y / np.maximum(mean, _TINY),
        weight=lambda y, mean, _: 1 / np.maximum(mean, _TINY),
        draw=lambda rng, mean, _: _draw_counts(rng, mean),
    ),
    "negbin": Noise(
        loss=_negbin,
        slope=lambda y, mean, size: (np.maximum(mean, _TINY) - y) / _negbin_variance(mean, size),
        weight=lambda y, mean, size: 1 / _negbin_variance(mean, size),
        # No closed form exists; this is the value for a normal of the same variance.
        spread_weight=lambda y, mean, size: 0.5 * (mean / (_expected_count(mean) + _size(size))) ** 2,
        draw=lambda rng, mean, size: _draw_counts(rng, mean * rng.gamma(_size(size), 1 / _size(size), mean.shape)),
    ),
}
