"""How well a solution matches the data, and the reasons to doubt it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import listed
from episwarm.fitting.objective import Objective
from episwarm.fitting.prediction import Prediction, Predictor
from episwarm.kernel.ode.integrator import Status
from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.kernel.solver import TIGHT, USUAL, Integrator
from episwarm.model.graph import symbol, walk
from episwarm.model.system import System
from episwarm.results import Table, table_of
from episwarm.study.data.observations import Observation
from episwarm.study.trajectory import trajectory_warnings

_MOST_OPERATIONS = 100_000_000  # for one check: SciPy takes about ten seconds over so many


@dataclass(frozen=True, eq=False)
class Check:
    """What an independent SciPy solve at the same point gives."""

    loss: float
    curves: Mapping[str, Floats]  # (2, n): time and value, closely spaced, for each observation
    warnings: list[str]


def metrics(observed: Floats, expected: Floats) -> dict[str, float]:
    """MAPE is a fraction, over the rows that are not zero. What is undefined is NaN."""
    errors, nonzero = expected - observed, observed != 0
    with np.errstate(all="ignore"):
        mse, variance = np.mean(errors**2), np.var(observed)
        return {
            "mse": float(mse),
            "mape": float(np.mean(np.abs(errors[nonzero] / observed[nonzero]))) if nonzero.any() else np.nan,
            "r2": float(1 - mse / variance) if variance > 0 else np.nan,
            "points": len(observed),
            "zeros": int((~nonzero).sum()),
        }


def metrics_table(found: Mapping[str, Mapping[str, float]]) -> Table:
    rows = [
        {"observation": name, "points": m["points"], "MSE": m["mse"], "MAPE (%)": 100 * m["mape"], "R²": m["r2"]}
        for name, m in found.items()
    ]
    return table_of("metrics", "Agreement with the data", rows)


def zeros_in_mape(found: Mapping[str, Mapping[str, float]]) -> list[str]:
    counts = [f"{scores['zeros']} in '{name}'" for name, scores in found.items() if scores["zeros"]]
    return [f"MAPE leaves out the rows that are zero ({listed(counts, 5)})."] if counts else []


def check_with_scipy(objective: Objective, point: Floats, predictions: Sequence[Prediction]) -> Check:
    study, observations = objective.study, objective.study.observations
    grid = objective.predictor.times
    if any(o.since is None for o in observations):
        grid = np.union1d(grid, np.linspace(grid[0], grid[-1], 200))
    smooth = [o if o.since is not None or o.tested is not None else replace(o, time=grid) for o in observations]
    states = [
        replace(observations[0], expr=symbol(name), time=grid, since=None, tested=None) for name in study.system.states
    ]
    predictor = Predictor(study, [*observations, *smooth, *states])
    path = predictor.with_scipy(point)
    if path.status != Status.SOLVED:
        own = {o.name: np.array([o.time, p.mean[0]]) for o, p in zip(observations, predictions, strict=True)}
        return Check(np.nan, own, [f"The result is not verified: SciPy's solver stops at t = {path.reached:.5g}."])
    found, count = predictor.read(path.values[None]), len(observations)
    loss = float(objective.loss_of(found[:count], objective.data)[0])
    trajectories = {name: p.mean[0] for name, p in zip(study.system.states, found[2 * count :], strict=True)}
    warnings = trajectory_warnings(study, grid, trajectories, predictor.values_at(point))
    gap = max(
        np.abs(ours.mean - theirs.mean).max() / max(np.abs(theirs.mean).max(), 1e-300)
        for ours, theirs in zip(predictions, found, strict=False)
    )
    warnings += _disagreement(gap, objective.integrator, f" (its loss: {loss:.6g})")
    curves = {o.name: np.array([o.time, p.mean[0]]) for o, p in zip(smooth, found[count:], strict=False)}
    return Check(loss, curves, warnings)


def _disagreement(gap: float, integrator: Integrator, detail: str) -> list[str]:
    if gap <= (1e-3 if integrator.step else 1e-5):
        return []
    step = integrator.step
    cause = f"The step of {step:g} biases the result: shorten it." if step else "Do not rely on this result."
    return [f"An independent SciPy solve disagrees by {gap:.2%} of the peak{detail}. {cause}"]


def check_trajectory(
    system: System, times: Floats, values: Mapping[str, float], states: Floats, integrator: Integrator
) -> list[str]:
    """A warning unless SciPy gives the same (states, times)."""
    system = replace(system, outputs=tuple(map(symbol, system.states)))
    most_calls = min(400_000, _MOST_OPERATIONS // len(walk(system.rates)))
    path = solve_with_scipy(system, times, values, most_calls=most_calls)
    if path.status != Status.SOLVED:
        return [f"The result is not verified: SciPy's solver stops at t = {path.reached:.5g}."]
    sizes = np.abs(path.values).max(axis=1, keepdims=True)
    sizes = np.maximum(sizes, 1e-6 * sizes.max() + 1e-300)
    gaps = np.abs(states - path.values) / sizes
    if gaps.max() > 1e-5 and any(event.when for event in system.events):
        # A condition may turn true within rounding of an output time, and either side of it is then right.
        for shift in np.array([-1e-8, 1e-8]) * (times[-1] - times[0]):
            near = solve_with_scipy(system, np.append(times[0], times[1:] + shift), values, most_calls=most_calls)
            gaps = np.fmin(gaps, np.abs(states - near.values) / sizes)
    return _disagreement(gaps.max(), integrator, f" of {system.states[gaps.max(axis=1).argmax()]}")


def without_effect(objective: Objective, point: Floats, names: Sequence[str]) -> list[str]:
    """Those of the parameters that move no row anywhere in their range, with the others at the point.

    A flat slope does not show that: a threshold that is never reached has one, as has a size so large as to be Poisson.
    """
    idle = []
    for name in names:
        column, points = objective.names.index(name), np.tile(point, (34, 1))
        points[1:, column] = np.linspace(objective.bounds[column, 0], objective.bounds[column, 1], 33)
        tables = [
            table for p in objective.predictor(points, TIGHT) for table in (p.mean, p.spread) if table is not None
        ]
        if all(np.abs(table - table[0]).max() <= 1e-7 * np.abs(table[0]).max() for table in tables):
            idle.append(name)
    return idle


def residuals(observation: Observation, prediction: Prediction) -> Floats:
    """Data less model. Under a likelihood they are in standard deviations, so that all rows can be compared."""
    noise, y, mean = observation.noise_model, observation.values, prediction.mean
    if not noise.is_likelihood:
        return np.asarray(y - mean[0])
    # The score over the root of the information: Pearson's residual, or that of the logarithm for the lognormal.
    with np.errstate(all="ignore"):
        score, information = -noise.slope(y, mean, prediction.spread), noise.weight(y, mean, prediction.spread)
        return np.asarray((score / np.sqrt(information))[0])


def overdispersion(observation: Observation, expected: Floats, estimated: int) -> list[str]:
    """Pearson's statistic over its degrees of freedom is near 1 for Poisson counts."""
    usable = expected >= 1
    freedom = int(usable.sum()) - estimated
    if observation.noise != "poisson" or freedom < 1:
        return []
    ratio = float(np.sum((observation.values - expected)[usable] ** 2 / expected[usable])) / freedom
    if ratio < max(2, 1 + 4 * np.sqrt(2 / freedom)):
        return []
    return [
        f"The residuals of '{observation.name}' are overdispersed: their variance is {ratio:.3g} times what Poisson "
        'noise allows, so intervals will be too narrow. Use noise = "negbin" with an estimated size.'
    ]


def impossible_rows(objective: Objective, points: Floats) -> str | None:
    """Why no point has a finite loss, where the model can be solved but cannot have given some row."""
    parts = zip(objective.study.observations, objective.noises, objective.predictor(points, USUAL), strict=True)
    for observation, noise, prediction in parts:
        solved = np.isfinite(prediction.mean).any(axis=1)
        with np.errstate(all="ignore"):
            never = ~np.isfinite(noise.loss(observation.values, prediction.mean, prediction.spread)[solved]).any(axis=0)
        if solved.any() and never.any():
            i, key = int(never.argmax()), noise.spread_key
            when = objective.study.clock.show(observation.time[i])
            spread = "" if prediction.spread is None else f" with {key} = {prediction.spread[solved][0, i]:.4g}"
            return (
                f"'{observation.name}' is {observation.values[i]:g} at {when}"
                f" ({observation.origin}, row {observation.rows[i]}), where the model gives "
                f"{prediction.mean[solved][0, i]:.4g}{spread}: impossible under {observation.noise} noise. "
                "Check the initial values, set an earlier [time] start, or leave the row out with from."
            )
    return None
