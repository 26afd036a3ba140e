"""Draw the samples, and run each as an ensemble."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from episwarm.analysis.caveats import about_sweep, assumptions
from episwarm.analysis.reproduction.r0 import Reproduction, reproduction_of
from episwarm.analysis.sensitivity.estimators import Correlation, SobolIndices, rank_correlations, sobol_indices
from episwarm.analysis.sensitivity.result import Sensitivity
from episwarm.analysis.varying import Ranges, varied_in
from episwarm.arrays import Floats
from episwarm.errors import ComputationError, EpiswarmError, check_count, listed
from episwarm.progress import task
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.outcomes import outcomes_of
from episwarm.simulation.priors import prior_quantiles
from episwarm.study import Study
from episwarm.study.dynamics.ranges import Range

SAMPLES, FEWER_SAMPLES, MOST_SAMPLES = 4096, 512, 131_072
_RTOL = 1e-7


def global_sensitivity(study: Study, vary: Ranges | None, samples: int | None, seed: int | None) -> Sensitivity:
    check_count("seed", seed, 0)
    ranges, inputs = _ranges(study, vary)
    size, seed = len(ranges), seed or 0
    check_count("number of samples", samples, max(64, 4 * size), MOST_SAMPLES)
    names = tuple(name for own in inputs for name in own)
    columns = [i for i, own in enumerate(inputs) for _ in own]
    warnings = list(study.warnings)
    [middle] = prior_quantiles(ranges, np.full((1, size), 0.5))[:, columns].tolist()
    model = _reproduction(study, dict(zip(names, middle, strict=True)), warnings)
    end = study.span[1] if study.outcomes else study.clock.start
    slow = len(study.system.states) > 24 or bool(model and model.seasons.cycles)
    count = 1 << ((samples or max(FEWER_SAMPLES if slow else SAMPLES, 4 * size)) - 1).bit_length()

    rng = np.random.default_rng([seed, 15])
    hypercube, *others = _samples(ranges, count, rng)
    runs: dict[str, list[Floats]] = defaultdict(list)
    with task("Running the samples", size + 3) as advance:
        for number, points in enumerate((hypercube, *others)):
            # The model's own chance is one more input, which every mixed sample shares with the one it is mixed into.
            ensemble = Ensemble(study, "the ranges", names, points[:, columns], 3 * seed + min(number, 2))
            if model:
                r0, settled = model.sweep(dict(zip(names, ensemble.values.T, strict=True)), _RTOL)
                runs["R0"].append(r0)
                warnings += about_sweep(np.nan_to_num(r0), settled, "samples") if points is hypercube else ()
            for name, values in (
                outcomes_of(ensemble, study.outcomes, end, rtol=_RTOL) if study.outcomes else {}
            ).items():
                runs[name].append(values)
            advance(1)
    if not any(np.isfinite(values[0]).any() for values in runs.values()):
        raise ComputationError("The model could not be solved for any sample. Check the ranges of the parameters.")

    labels = [one.name for one in ranges]
    found = {name: _indices(name, labels, hypercube, np.array(values), rng, warnings) for name, values in runs.items()}
    if study.chance and study.outcomes:
        warnings.append("The outcomes vary with the model's own chance too, so the Sobol indices need not sum to 1.")
    return Sensitivity(
        study=study,
        seed=seed,
        ranges=tuple(ranges),
        points=hypercube,
        outcomes={name: values[0] for name, values in runs.items()},
        correlations={name: pair[0] for name, pair in found.items()},
        sobol={name: pair[1] for name, pair in found.items()},
        warnings=tuple(warnings),
    )


def _samples(ranges: list[Range], count: int, rng: np.random.Generator) -> list[Floats]:
    """A Latin hypercube; Saltelli's samples B and A; and A with each column in turn from B."""
    from scipy.stats import qmc

    size = len(ranges)
    cubes = [qmc.LatinHypercube(size, rng=rng).random(count), *np.hsplit(qmc.Sobol(2 * size, rng=rng).random(count), 2)]
    hypercube, first, second = (prior_quantiles(ranges, cube) for cube in cubes)
    return [hypercube, second, first, *(np.where(np.arange(size) == i, second, first) for i in range(size))]


def _indices(
    name: str, labels: list[str], hypercube: Floats, values: Floats, rng: np.random.Generator, warnings: list[str]
) -> tuple[dict[str, Correlation] | None, dict[str, SobolIndices] | None]:
    """Of one outcome, whose `values` have a row for each of the samples."""
    known = np.isfinite(values)
    if known[0].mean() < 0.5:
        warnings.append(f"{name} is undefined for most samples, so it has no indices. Narrow the ranges.")
        return None, None
    if np.ptp(values[0, known[0]]) <= 10 * _RTOL * np.abs(values[0, known[0]]).max():
        warnings.append(f"{name} is the same for all samples, so it has no indices.")
        return None, None
    # Differences that are only rounding must not order the ranks.
    rounded = np.array([float(f"{x:.10g}") for x in values[0, known[0]]])
    correlations = dict(zip(labels, rank_correlations(hypercube[known[0]], rounded), strict=True))
    if not known.all():
        warnings.append(
            f"{name} is undefined for {np.sum(~known):,} of {values.size:,} samples. Its rank correlations leave "
            "those out, and it has no Sobol indices. Narrow the ranges."
        )
        return correlations, None
    indices = dict(zip(labels, sobol_indices(values[2], values[1], values[3:], rng), strict=True))
    warnings += _doubts(name, correlations, indices)
    return correlations, indices


def _ranges(study: Study, vary: Ranges | None) -> tuple[list[Range], list[tuple[str, ...]]]:
    """What is varied, and the inputs that each sets."""
    varied = varied_in(study, vary)
    replaced = {name for one in varied for name in one.inputs}
    own = [one for one in study.estimated if one.name not in replaced]
    if not own and not varied:
        raise study.document.error(
            ("parameters",),
            "no parameter has a range to vary over. Give some { min = ..., max = ... }, or pass --vary NAME=LOW:HIGH.",
        )
    ranges = own + [Range(one.name, one.low, one.high) for one in varied]
    return ranges, [(one.name,) for one in own] + [one.inputs for one in varied]


def _reproduction(study: Study, middle: dict[str, float], warnings: list[str]) -> Reproduction | None:
    """R0 is checked by simulation in the middle of the ranges. An outcome of that name takes its place."""
    study.all_values(middle)
    if "R0" in study.outcomes:
        return None
    try:
        model = reproduction_of(study, middle)
        warnings += assumptions(model, model.threshold())
    except EpiswarmError as error:
        if not study.outcomes:
            raise type(error)(f"{error} Or say what else matters, in [outcomes].") from None
        warnings.append(f"R0 is left out. {error}")
        return None
    return model


def _doubts(name: str, correlations: dict[str, Correlation], indices: dict[str, SobolIndices]) -> Iterator[str]:
    hidden = [
        one for one, found in indices.items() if found.total > 0.1 and correlations[one].value ** 2 < found.total / 8
    ]
    if hidden:
        yield (
            f"{name} does not move steadily one way with {listed(hidden)}, so the rank correlation understates that "
            "effect. Go by the total Sobol index."
        )
    if any(np.ptp(one.first_interval) > 0.3 or np.ptp(one.total_interval) > 0.3 for one in indices.values()):
        yield (
            f"The Sobol indices of {name} are uncertain, as they are when a few extreme samples hold most of the "
            "variance. Raise --samples, or narrow the ranges."
        )
