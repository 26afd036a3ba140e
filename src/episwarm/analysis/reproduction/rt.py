"""The effective reproduction number along a study's own run, with a band where there are draws."""

from dataclasses import dataclass, field, replace

import numpy as np

from episwarm.analysis.reproduction.r0 import Reproduction, Threshold
from episwarm.analysis.reproduction.rt_matrix import effective_r
from episwarm.arrays import Floats
from episwarm.errors import ComputationError
from episwarm.kernel.solver import solve_one
from episwarm.model.graph import symbol
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import run_forward
from episwarm.study.output_times import output_times

# Each time costs the cube of the infected states; past this many operations, the times and the draws are thinned.
_MOST_WORK = 1e9
_FEWEST_DRAWS, _MOST_DRAWS = 50, 400


@dataclass(frozen=True, eq=False)
class OverTime:
    time: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    band: Floats | None = None  # (2, times)
    warnings: tuple[str, ...] = ()


def rt_over_time(model: Reproduction, found: Threshold, draws: Ensemble | None) -> OverTime:
    study = model.study
    if study.clock.end is None:
        return OverTime()
    times, most = output_times(study), max(int(_MOST_WORK / len(model.outbreak.infected) ** 3), 5)
    if len(times) > most:
        times = np.union1d(times[:: -(-len(times) // most)], times[-1:])
    count = min(most // len(times), _MOST_DRAWS, len(draws) if draws and not study.chance.step else 0)
    levels = _quantiles(draws, count, times) if draws and count >= _FEWEST_DRAWS else None
    if levels is not None and study.chance.drifts:
        return OverTime(times, levels[1], levels[::2])
    try:
        states = solve_one(replace(study.system, outputs=tuple(map(symbol, study.system.states))), times, model.inputs)
    except ComputationError as error:
        return OverTime(warnings=(f"There is no effective reproduction number over time. {error}",))
    [values], warnings = effective_r(study, _not_negative(states[None]), model.inputs, times), []
    if study.chance.drifts:
        warnings.append("The effective reproduction number here holds the drift at its mean of 0 too.")
    if values[0] > 1.05 * found.r0 and not found.period:
        warnings.append(
            f"The outbreak starts at an effective reproduction number of {values[0]:.4g}, above R0. R0 belongs to "
            "the disease-free equilibrium, which the initial state has not reached."
        )
    return OverTime(times, values, None if levels is None else levels[::2], tuple(warnings))


def _quantiles(draws: Ensemble, count: int, times: Floats) -> Floats | None:
    """The median between the ends of the middle 95%. Each member follows its own drift, as the data show it."""
    study, members = draws.study, draws.from_the_start().take(np.linspace(0, len(draws) - 1, count).astype(np.int64))
    drifts, size = [drift.name for drift in study.chance.drifts], len(study.system.states)
    paths = run_forward(members, times, [symbol(name) for name in (*study.system.states, *drifts)])
    inputs = members.inputs() | dict(zip(drifts, paths[:, size:].swapaxes(0, 1), strict=True))
    found = effective_r(study, _not_negative(paths[:, :size]), inputs, times)
    solved = np.isfinite(found).all(axis=1)
    return np.quantile(found[solved], [0.025, 0.5, 0.975], axis=0) if solved.mean() > 0.5 else None


def _not_negative(states: Floats) -> Floats:
    """A state that the solver leaves a hair below zero is all but empty."""
    return np.where(states > -1e-9 * np.abs(states).max(axis=2, keepdims=True), np.abs(states), states)
