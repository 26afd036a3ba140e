"""Allow for first reports being low, by how much earlier ones grew: a chain ladder on the recent vintages."""

from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.data import Series
from episwarm.noise import NOISES
from episwarm.study import Study
from episwarm.study.clock import usual_spacing
from episwarm.study.data.as_of import Inputs
from episwarm.study.panel import regions_of

# Weights are precisions of a log ratio: 1 / (1 / count + _SCATTER), so about 50 for one large count.
_SCATTER = 0.02
_TOWARDS_NONE, _TOWARDS_OTHERS = 100, 300  # the weight of no revision in the common rate, and of that in a region's
_OUTLYING = 0.4  # A log ratio this far from the median is a correction, not a late report.
_NOTICEABLE = 0.01


def allowing_for_revisions(study: Study, inputs: Inputs, origin: float, published: float) -> tuple[Inputs, list[str]]:
    """The data as they will probably stand, and a sentence for each series that this changes."""
    observed, notes = {region: dict(one.observed) for region, one in inputs.items()}, []
    for one in regions_of(study)[0].study.observations:
        series = {
            r: own[one.name] for r, own in observed.items() if own[one.name].vintages and len(own[one.name].time) > 1
        }
        # A share of tests is as good when incomplete.
        if not series or one.noise == "binomial":
            continue
        period, counts = min(usual_spacing(x.time) for x in series.values()), NOISES[one.noise].discrete
        lags = int(np.clip(28 // period, 4, 28)) if study.clock.origin is not None else 4
        tables = np.array([_triangle(x, origin, published, period, lags) for x in series.values()])
        factors, before, after = _factors(tables, counts), 0.0, 0.0
        if np.abs(factors - 1).max() < _NOTICEABLE:
            continue
        for (region, x), own in zip(series.items(), factors, strict=True):
            values = x.values * own[np.minimum(np.round((origin - x.time) / period).astype(np.intp), lags)]
            observed[region][one.name] = replace(x, values=np.round(values) if counts else values)
            before, after = before + np.nan_to_num(x.values[-1]), after + np.nan_to_num(values[-1])
        change = after / before - 1 if before else 0.0
        notes.append(
            f"Recent reports of {one.name} were {'raised' if change >= 0 else 'lowered'} for revisions still to come, "
            f"as earlier vintages show them: the latest by {abs(change):.0%}."
        )
    return {region: replace(one, observed=observed[region]) for region, one in inputs.items()}, notes


def _triangle(series: Series, origin: float, published: float, period: float, lags: int) -> Floats:
    """(releases, lags + 1), from the latest release back: the row that was so many periods old in each."""
    table = np.full((2 * lags + 1, lags + 1), np.nan)
    for back, row in enumerate(table):
        then = series.as_of(published - back * period)
        age = np.round((origin - then.time) / period).astype(np.intp) - back
        row[age[(age >= 0) & (age <= lags)]] = then.values[(age >= 0) & (age <= lags)]
    return table


@np.errstate(all="ignore")
def _factors(tables: Floats, counts: bool) -> Floats:
    """(regions, lags + 1): what a row of each age has still to be multiplied by."""
    first, second = tables[:, 1:, :-1] + counts, tables[:, :-1, 1:] + counts
    steps = np.zeros((len(tables), tables.shape[2]))
    for lag, (old, ratios) in enumerate(zip(first.T, np.log(second / first).T, strict=True)):
        if (known := np.isfinite(ratios)).any():
            weights, middle = np.where(known, 1 / (counts / old + _SCATTER), 0), np.median(ratios[known])
            sums = (weights * np.where(known, np.clip(ratios, middle - _OUTLYING, middle + _OUTLYING), 0)).sum(axis=0)
            common = sums.sum() / (weights.sum() + _TOWARDS_NONE)
            steps[:, lag] = (sums + _TOWARDS_OTHERS * common) / (weights.sum(axis=0) + _TOWARDS_OTHERS)
    return np.asarray(np.exp(steps[:, ::-1].cumsum(axis=1)[:, ::-1]))
