"""Positives out of a number of trials. With a size they are beta-binomial, with α + β = size."""

from dataclasses import replace
from functools import partial

import numpy as np

from episwarm.arrays import Floats
from episwarm.noise import poisson
from episwarm.noise.interface import TINY, Noise


def _chance(trials: Floats, mean: Floats) -> Floats:
    """A solver may leave it a hair outside 0 to 1. Further out there is no distribution."""
    chance = mean / trials
    return np.where(np.abs(chance - 0.5) <= 0.5 + 1e-6, np.clip(chance, 0, 1), np.nan)


def _size(size: Floats) -> Floats:
    """Beyond this the distribution is binomial; at or below 0 there is none."""
    return np.where(size > 0, np.minimum(size, 1e15), np.nan)


def _log_rising(base: Floats, count: Floats) -> Floats:
    """log of base (base + 1) … (base + count - 1). A difference of log-gammas loses every digit at a large size."""
    from scipy.special import betaln, gammaln

    some = np.maximum(count, 1)
    return np.where(count > 0, gammaln(some) - betaln(base, some), 0.0)


def _loss(trials: Floats, y: Floats, mean: Floats, size: Floats | None) -> Floats:
    from scipy.special import betaln, xlog1py, xlogy

    chance, ways = _chance(trials, mean), -np.log1p(trials) - betaln(y + 1, trials - y + 1)
    if size is None:
        return np.asarray(-ways - xlogy(y, chance) - xlog1py(trials - y, -chance))
    size = _size(size)
    both = _log_rising(size * chance, y) + _log_rising(size * (1 - chance), trials - y)
    return np.asarray(_log_rising(size, trials) - both - ways)


def _spread(trials: Floats, mean: Floats) -> Floats:
    chance = _chance(trials, mean)
    return np.asarray(trials * np.maximum(chance, TINY) * np.maximum(1 - chance, 1e-16))


def _weight(trials: Floats, y: Floats, mean: Floats, size: Floats | None) -> Floats:
    """One over the variance. For the beta-binomial that is a little under the information, which has no closed form."""
    return np.asarray(1 / _spread(trials, mean) / (1 if size is None else 1 + (trials - 1) / (_size(size) + 1)))


def _slope(trials: Floats, y: Floats, mean: Floats, size: Floats | None) -> Floats:
    from scipy.special import digamma

    near_binomial = (mean - y) * _weight(trials, y, mean, size)
    if size is None:
        return near_binomial
    size, chance = _size(size), np.clip(_chance(trials, mean), TINY, 1 - 1e-16)
    a, b = size * chance, size * (1 - chance)
    exact = size / trials * ((digamma(b + (trials - y)) - digamma(b)) - (digamma(a + y) - digamma(a)))
    return np.where(np.minimum(a, b) > 1e6 * trials, near_binomial, exact)


def _spread_weight(trials: Floats, y: Floats, mean: Floats, size: Floats) -> Floats:
    """The value for a normal of the same variance."""
    size = _size(size)
    return np.asarray(0.5 * (size * (trials - 1) / ((size + 1) * (size + trials))) ** 2 + 0 * mean)


def _draw(trials: Floats, rng: np.random.Generator, mean: Floats, size: Floats | None) -> Floats:
    chance = _chance(trials, mean)
    defined, chance = np.isfinite(chance if size is None else chance * _size(size)), np.nan_to_num(chance)
    if size is not None:
        size = np.nan_to_num(_size(size), nan=1.0)
        chance = rng.beta(np.maximum(size * chance, TINY), np.maximum(size * (1 - chance), TINY))
    return np.where(defined, rng.binomial(np.round(trials).astype(np.int64), chance), np.nan)


def _out_of(trials: Floats) -> Noise:
    return Noise(
        loss=partial(_loss, trials),
        slope=partial(_slope, trials),
        weight=partial(_weight, trials),
        spread_weight=partial(_spread_weight, trials),
        draw=partial(_draw, trials),
        spread_key="size",
        needs_spread=False,
        discrete=True,
        impossible={**poisson.NOISE.impossible, "more positives than trials": lambda y: y > trials},
    )


NOISE = replace(_out_of(np.ones(1)), out_of=_out_of)
