"""The quantile levels of a forecast, its scores, and the flat baseline that it should beat."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.uncertainty.resampling import not_below_zero

# The forecast hubs' 23 levels. A quotient of whole numbers is the nearest float, and so prints exactly.
QUANTILES = (0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99)
MEDIAN, OUTER, INNER = 11, (1, 21), (6, 16)  # positions of the median, and of the 95% and 50% intervals


def weighted_interval_score(quantiles: Floats, truth: float) -> float:
    """Twice the mean pinball loss, which at these levels is the score of Bracher, Ray, Gneiting and Reich."""
    return float(2 * np.mean(((truth < quantiles) - np.array(QUANTILES)) * (quantiles - truth)))


def baseline_quantiles(past: Floats, horizon: int) -> Floats:
    """The last value, plus past changes over as many rows, each taken with both signs."""
    lag = min(horizon, len(past) - 1)
    changes = (past[lag:] - past[: len(past) - lag]) * np.sqrt(horizon / max(lag, 1))
    return not_below_zero(past, past[-1] + np.quantile(np.append(changes, -changes), QUANTILES))


def scored(prefix: str, quantiles: Floats, truth: float) -> dict[str, float]:
    held = {
        f"{prefix}coverage_{level}": int(quantiles[i] <= truth <= quantiles[j])
        for level, (i, j) in ((50, INNER), (95, OUTER))
    }
    # On the log scale, an error counts by its ratio, so that small regions and quiet weeks weigh as much as others.
    logs = np.log1p(np.maximum(quantiles, 0)), np.log1p(truth) if truth >= 0 else np.nan
    return {
        f"{prefix}wis": weighted_interval_score(quantiles, truth),
        f"{prefix}log_wis": weighted_interval_score(*logs),
        **held,
    }
