"""Partial rank correlations and Sobol indices, with 95% intervals, from samples and what they gave."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.results import Interval

_RESAMPLES = 200


@dataclass(frozen=True)
class Correlation:
    value: float
    interval: Interval
    p_value: float


@dataclass(frozen=True)
class SobolIndices:
    """The share of the variance that is due to a parameter alone, and with all its interactions."""

    first: float
    total: float
    first_interval: Interval
    total_interval: Interval


def rank_correlations(points: Floats, outcome: Floats) -> list[Correlation]:
    """For each column of `points`, the correlation of its ranks with the outcome's once the other columns' are
    regressed out of both. See Marino, Hogue, Ray and Kirschner, "A methodology for performing global uncertainty and
    sensitivity analysis in systems biology". The interval is by Fisher's transformation.
    """
    from scipy import stats

    count, size = points.shape
    ranks = stats.rankdata(np.column_stack([points, outcome]), axis=0) - (count + 1) / 2
    # Every such regression can be read off the one on all the columns.
    inverse = np.linalg.inv(ranks[:, :-1].T @ ranks[:, :-1])
    slopes = inverse @ ranks[:, :-1].T @ ranks[:, -1]
    left = np.sum((ranks[:, -1] - ranks[:, :-1] @ slopes) ** 2) + 1e-18 * (ranks[:, -1] @ ranks[:, -1])
    values = slopes / np.sqrt(slopes**2 + left * inverse.diagonal())
    freedom = count - size - 1
    chances = 2 * stats.t.sf(np.abs(slopes) * np.sqrt(freedom / (left * inverse.diagonal())), freedom)
    centres, margin = np.arctanh(np.clip(values, -1 + 1e-16, 1 - 1e-16)), 1.959964 / np.sqrt(freedom - 1)
    rows = np.column_stack([values, np.tanh(centres - margin), np.tanh(centres + margin), chances]).tolist()
    return [Correlation(value, (low, high), chance) for value, low, high, chance in rows]


def sobol_indices(first: Floats, second: Floats, mixed: Floats, rng: np.random.Generator) -> list[SobolIndices]:
    """Saltelli's estimators. Row i of `mixed` is the outcome on the first sample with its column i from the second.

    The intervals are percentiles of a bootstrap. It takes the points for random ones, and so errs on the wide side.
    """
    from scipy import stats

    def estimates(rows: Ints) -> Floats:
        # SciPy cannot take a single parameter, so the first is given twice.
        outcomes = {
            "f_A": first[None, rows],
            "f_B": second[None, rows],
            "f_AB": np.vstack([mixed, mixed[:1]])[:, None, rows],
        }
        found = stats.sobol_indices(func=outcomes, n=len(rows))
        return np.array([found.first_order, found.total_order])[:, :-1]

    count = len(first)
    resampled = [estimates(rng.integers(count, size=count)) for _ in range(_RESAMPLES)]
    low, high = np.quantile(resampled, [0.025, 0.975], axis=0)
    rows = np.vstack([estimates(np.arange(count)), low, high]).T.tolist()
    return [SobolIndices(alone, total, (a, c), (b, d)) for alone, total, a, b, c, d in rows]
