"""Many runs of one study: bands, peaks and outcomes over an ensemble."""

from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, InputError
from episwarm.fitting.ensemble import at_estimates, ensemble_of
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import DRAWS, FEWEST_DRAWS
from episwarm.model.graph import Expr
from episwarm.results import Interval
from episwarm.simulation.ensemble import Ensemble, at_values
from episwarm.simulation.forward import run_forward
from episwarm.simulation.priors import from_priors
from episwarm.simulation.whole_people import coarseness
from episwarm.study import Study
from episwarm.workflows.simulate.result import LEVELS, Outcome, Simulation, peak_of

RUNS, MOST_RUNS = 500, 1_000_000
_NUMBERS = 30_000_000  # that the trajectories behind the bands may hold


def members(study: Study, fit: Fit | None, runs: int | None, seed: int) -> Ensemble:
    """Without `runs`, all have the same parameters. All set out from the study's start."""
    count = runs or (RUNS if study.chance else 1)
    if runs and not (study.chance or study.estimated):
        raise InputError("Every run would be the same. Add [drift] or [stochastic], or give a parameter a range.")
    if fit is None:
        return from_priors(study, count, seed) if runs and study.estimated else at_values(study, count, seed)
    if runs:
        found = ensemble_of(fit, None if fit.draws is not None else min(max(runs, FEWEST_DRAWS), 4 * DRAWS))
        found = found.take(np.arange(count) % len(found))
    else:
        found = at_estimates(fit, count)
    return replace(found, present=None)


def over_runs(ensemble: Ensemble, shown: dict[str, Expr], times: Floats, end: float) -> Simulation:
    study, measures, exprs = ensemble.study, ensemble.study.outcomes, list(shown.values())
    wanted = {kind: [m.expr for m in measures.values() if m.kind == kind] for kind in ("final", "total", "peak")}
    outputs, peaks = exprs + wanted["final"], exprs + wanted["peak"]
    # Whole trajectories are kept of as many runs as fit in memory; those runs are the same in both solves.
    few = ensemble.take(slice(max(100, _NUMBERS // (len(times) * (len(outputs) + 2 * len(peaks))))))
    grid = np.union1d(times, [ensemble.start, end])
    paths = run_forward(few, grid, outputs, wanted["total"], peaks=peaks)
    ends = paths
    if len(few) < len(ensemble):
        ends = run_forward(ensemble, grid[[0, -1]], outputs, wanted["total"], peaks=peaks)
    solved = np.asarray(np.isfinite(ends).all(axis=(1, 2)))
    if not solved.any():
        raise ComputationError(f"No run could be solved. {_why(study)}")
    ends, paths = ends[solved], paths[solved[: len(few)], : len(exprs)][..., np.searchsorted(grid, times)]
    finals, totals, heights, when = np.split(ends, np.cumsum([len(outputs), len(wanted["total"]), len(peaks)]), axis=1)
    highest = heights.argmax(axis=2)[..., None]
    heights, when = (np.take_along_axis(x, highest, axis=2)[..., 0].T for x in (heights, when))
    columns = {
        "final": iter(finals[:, len(exprs) :, -1].T),
        "total": iter(totals.sum(axis=2).T),
        "peak": iter(heights[len(exprs) :]),
    }
    warnings = [f"{(~solved).sum()} of {len(solved)} runs could not be solved, and are left out. {_why(study)}"]
    first = {name: float(values[0]) for name, values in ensemble.inputs().items()}
    sources = ["the model's own chance"] * bool(study.chance) + [f"draws from {ensemble.source}"] * bool(
        np.ptp(ensemble.values, axis=0).any()
    )
    return Simulation(
        study=study,
        time=times,
        states=dict(zip(shown, paths.mean(axis=0), strict=True)),
        bands=dict(
            zip(shown, np.quantile(paths, LEVELS, axis=0, method="inverted_cdf").transpose(1, 0, 2), strict=True)
        ),
        peaks={
            name: replace(peak_of(study, np.median(x), np.median(t)), interval=_interval(x), time_interval=_interval(t))
            for name, x, t in zip(shown, heights, when, strict=False)
        },
        outcomes={name: _outcome(next(columns[measure.kind])) for name, measure in measures.items()},
        runs=len(ensemble),
        source=" and ".join(sources) or "nothing",
        seed=ensemble.seed,
        warnings=(
            *warnings * (not solved.all()),
            *(coarseness(study, first) if study.chance.step else ()),
            *study.warnings,
            *ensemble.warnings,
        ),
    )


def _why(study: Study) -> str:
    whole = "With whole people, no flow's rate may be below 0, and no sd or memory." * bool(study.chance.step)
    return whole or "Check the signs and sizes of the rates, and the ranges."


def _interval(values: Floats) -> Interval:
    low, high = np.quantile(values, (LEVELS[0], LEVELS[-1]), method="inverted_cdf").tolist()
    return low, high


def _outcome(values: Floats) -> Outcome:
    return Outcome(float(values.mean()), _interval(values), float(values.std() / np.sqrt(len(values))))
