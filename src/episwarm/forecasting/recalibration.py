"""Widen or narrow a forecast's tails by as much as recent forecasts would have needed, in all regions together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.forecasting.origin import Prospect, Prospects
from episwarm.forecasting.scores import MEDIAN, OUTER

# After the turn of a season, recent errors are far larger than coming ones.
MOST = 1.4
_FEWEST_ERRORS = 10
# Tails are drawn in only a little, and only on much evidence.
_LEAST, _MANY_ERRORS = 0.9, 200


def recent_origins(known: Floats, origin: float, count: int) -> list[float]:
    """The last times before `origin`, of those that had a row as it was known then."""
    return [float(time) for time in np.unique(known[known < origin])[::-1][:count]]


def needed(now: Prospects, earlier: Sequence[Prospects]) -> dict[str, float]:
    """For each series, the factor on the log scale under which 95% intervals would have held 95% of what is known."""
    reaches: dict[str, list[Floats]] = {}
    for label, old in (pair for prospects in earlier for pair in prospects.items() if pair[0] in now):
        new = now[label]
        _, asked, seen = np.intersect1d(old.time, new.known_time, return_indices=True)
        low, median, high = _logs(new, old.quantiles[[OUTER[0], MEDIAN, OUTER[1]]][:, asked])
        error = _logs(new, new.known[seen]) - median
        with np.errstate(all="ignore"):
            reach = np.where(error == 0, 0, np.abs(error / np.where(error > 0, high - median, median - low)))
        reaches.setdefault(old.name, []).append(reach)
    factors = {}
    for name, parts in reaches.items():
        if len(pooled := np.concatenate(parts)) >= _FEWEST_ERRORS:
            least = _LEAST if len(pooled) >= _MANY_ERRORS else 1.0
            factors[name] = max(float(np.quantile(pooled, 0.95, method="inverted_cdf")), least)
    return factors


def widened(now: Prospects, factors: Mapping[str, float], levels: Sequence[float]) -> dict[str, Prospect]:
    """The factor acts in full from the ends of the 95% interval outwards, and less and less towards the median."""
    from scipy.special import ndtri

    strength, found = np.minimum(np.abs(ndtri(np.array(levels))) / ndtri(0.975), 1)[:, None], dict(now)
    for label, one in now.items():
        if (factor := min(factors.get(one.name, 1.0), MOST)) != 1:
            logs = _logs(one, one.quantiles)
            median = logs[list(levels).index(0.5)]
            values = np.sinh(median + (logs - median) * factor**strength) * _unit(one)
            values = np.maximum(values, 0) if one.known.min() >= 0 else values
            found[label] = replace(one, quantiles=np.round(values) if (one.quantiles % 1 == 0).all() else values)
    return found


def _unit(prospect: Prospect) -> float:
    """Below this, the scale is linear: one case, for counts; all of it, for a series that takes either sign."""
    size = float(np.abs(prospect.known).max()) or 1.0
    return size if prospect.known.min() < 0 else 1.0 if (prospect.known % 1 == 0).all() else size / 100


def _logs(prospect: Prospect, values: Floats) -> Floats:
    return np.asarray(np.arcsinh(values / _unit(prospect)))
