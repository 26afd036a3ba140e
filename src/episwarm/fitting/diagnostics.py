"""How well a solution matches the data, and the reasons to doubt it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import listed
from episwarm.fitting.objective import Objective
from episwarm.fitting.prediction import Prediction, Predictor
from episwarm.kernel.integrator import Status
from episwarm.kernel.solver import USUAL
from episwarm.model.graph import symbol
from episwarm.noise import NOISES
from episwarm.results import Table, table_of
from episwarm.study.observations import Observation
from episwarm.study.trajectory import negative_states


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
    smooth = [o if o.since is not None else replace(o, time=grid) for o in observations]
    states = [replace(observations[0], expr=symbol(name), time=grid, since=None) for name in study.system.states]
    predictor = Predictor(study, [*observations, *smooth, *states])
    path = predictor.with_scipy(point)
    if path.status != Status.SOLVED:
        own = {o.name: np.array([o.time, p.mean[0]]) for o, p in zip(observations, predictions, strict=True)}
        return Check(np.nan, own, [f"The result is not verified: SciPy's solver stops at t = {path.reached:.5g}."])
    found, count = predictor.read(path.values[None]), len(observations)
    loss = float(objective.loss_of(found[:count], objective.data)[0])
    trajectories = {name: p.mean[0] for name, p in zip(study.system.states, found[2 * count :], strict=True)}
    warnings = negative_states(study, grid, trajectories)
    gap = max(
        np.abs(ours.mean - theirs.mean).max() / max(np.abs(theirs.mean).max(), 1e-300)
        for ours, theirs in zip(predictions, found, strict=False)
    )
    step = objective.integrator.step
    if not gap <= (1e-3 if step else 1e-5):
        cause = f"The step of {step:g} biases the result: shorten it." if step else "Do not rely on this result."
        warnings.append(
            f"An independent SciPy solve disagrees by {gap:.2%} of the peak (its loss: {loss:.6g}). {cause}"
        )
    curves = {o.name: np.array([o.time, p.mean[0]]) for o, p in zip(smooth, found[count:], strict=False)}
    return Check(loss, curves, warnings)


def residuals(observation: Observation, prediction: Prediction) -> Floats:
    """Data less model. Under a likelihood they are in standard deviations, so that all rows can be compared."""
    noise, y, mean = NOISES[observation.noise], observation.values, prediction.mean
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
