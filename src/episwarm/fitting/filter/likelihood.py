"""What filters say at one point in the parameters: the likelihood, its Monte Carlo error, and the model at each row."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.filter.particles import ParticleFilter
from episwarm.fitting.filter.smoothing import Smoothed, collapse, smoothed
from episwarm.kernel.threads import in_chunks
from episwarm.simulation.whole_people import coarseness
from episwarm.study.panel import across_regions

_MEMBERS, _LEVELS = 1000, (0.025, 0.975)
_PRECISE = 0.15  # a Monte Carlo error that changes no comparison


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The arrays are by observation, as a `Fit` has them."""

    loss: float
    error: float
    expected: dict[str, Floats]
    residuals: dict[str, Floats]
    bands: dict[str, Floats]
    warnings: list[str]


def final_particles(particles: int, regions: int) -> int:
    """For what is reported, given those of the search."""
    return max(4 * particles, 2000 // regions)


def likelihood_at(objective: FilterObjective, point: Floats) -> Likelihood:
    regions, filters = objective.regions, objective.filters
    found: dict[int, Likelihood] = {}

    def work(which: slice) -> None:
        region, seed = regions[which.start], (objective.seed, 23, which.start)
        try:
            found[which.start] = _of_one(objective, filters[which.start], point[region.columns], seed)
        except ComputationError as error:
            raise ComputationError(f"{f'In {region.name}: ' * bool(region.name)}{error}") from None

    in_chunks(work, len(regions), 1)
    parts = [(region, found[i]) for i, region in enumerate(regions)]
    expected, residuals, bands = (
        {region.label(name): x for region, part in parts for name, x in getattr(part, key).items()}
        for key in ("expected", "residuals", "bands")
    )
    warnings = across_regions({str(region.name): part.warnings for region, part in parts}, len(parts))
    loss, error = sum(part.loss for _, part in parts), float(np.hypot.reduce([part.error for _, part in parts]))
    if error > 0.5 * np.sqrt(len(parts)):
        warnings.append(f"The loss has a Monte Carlo error of {error:.2g} or more. Raise [fit] particles.")
    return Likelihood(loss, error, expected, residuals, bands, warnings)


def _of_one(objective: FilterObjective, filter_: ParticleFilter, point: Floats, seed: tuple[int, ...]) -> Likelihood:
    study, alone = filter_.study, len(objective.regions) == 1
    points, count = np.tile(point, (8 if alone else 2, 1)), final_particles(objective.particles, len(objective.regions))
    found = smoothed(filter_, points, count, max(_MEMBERS // len(objective.regions), 200), seed)
    if alone and study.spec.fit.particles is None and _averaged(found)[1] > _PRECISE:
        found = smoothed(filter_, points, max(count, 10_000), _MEMBERS, (*seed, 1))
    rng, expected, residuals, bands = np.random.default_rng([*seed, 2]), {}, {}, {}
    for one, ahead in zip(study.observations, found.ahead, strict=True):
        draw, past = one.noise_model.draw, found.present.past
        assert draw is not None
        with np.errstate(all="ignore"):
            mean, foreseen = past.expected(one), draw(rng, ahead.mean, ahead.spread)
            new = draw(rng, mean, one.spread and past.at(one.spread, one.time))
            centre, scale = np.nanmean(foreseen, axis=0), np.nanstd(foreseen, axis=0)
            residuals[one.name] = np.where(scale > 0, (one.values - centre) / scale, 0)
        expected[one.name] = np.median(mean, axis=0)
        bands[one.name] = np.vstack([np.quantile(x, _LEVELS, axis=0) for x in (mean, new)])
    warnings = list(filter(None, [collapse(filter_, found.filtered)]))
    if study.chance.step:
        warnings += coarseness(
            study, study.all_values({p.name: x for p, x in zip(study.estimated, point, strict=True)})
        )
    return Likelihood(*_averaged(found), expected, residuals, bands, warnings)


def _averaged(found: Smoothed) -> tuple[float, float]:
    """It is the likelihood that a filter estimates without bias, so that is averaged, and not its logarithm."""
    losses = found.filtered.losses.sum(axis=1)
    ratios = np.exp(losses.min() - losses)
    return float(losses.min() - np.log(ratios.mean())), float(ratios.std(ddof=1) / ratios.mean() / np.sqrt(len(ratios)))
