"""The paths of a drift: an Ornstein-Uhlenbeck process, or a random walk, stepped exactly from period to period."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.model.graph import const
from episwarm.model.program import evaluate
from episwarm.study.clock import Clock
from episwarm.study.dynamics.chance import MAX_PERIODS, Drift


def period_edges(drift: Drift, clock: Clock, end: float) -> Floats:
    """When each period begins, from the study's start until just before `end`."""
    if (count := (end - min(drift.anchor, clock.start)) / drift.every) > 2 * MAX_PERIODS:
        raise InputError(f"The drift {drift.name} would have over {MAX_PERIODS:,} periods. Give it a longer `every`.")
    earlier = drift.anchor - drift.every * np.arange(max(0, (drift.anchor - clock.start) // drift.every), 0, -1)
    edges = np.append(earlier, clock.periods_from(drift.anchor, drift.every, int(1.1 * max(count, 0)) + 1))
    near = 1e-6 * drift.every
    return np.append(clock.start, edges[(edges > clock.start + near) & (edges < end - near)])


@dataclass(frozen=True)
class Law:
    """For each member: x' = keeps x + gains z, with z standard normal, and x = first z in the first period."""

    keeps: Floats
    gains: Floats
    first: Floats


def law_of(drift: Drift, inputs: Mapping[str, Floats]) -> Law:
    """NaN for a member whose sd or memory is below 0."""
    sd, memory = evaluate([drift.sd, drift.memory or const(1)], inputs)
    with np.errstate(all="ignore"):
        sd = np.where(sd >= 0, sd, np.nan)
        if drift.memory is None:
            return Law(np.ones_like(sd), sd * np.sqrt(drift.every), 0 * sd)
        stationary = sd * np.sqrt(memory / 2)
        gains = stationary * np.sqrt(-np.expm1(-2 * drift.every / memory))
        return Law(np.exp(-drift.every / memory), gains, stationary)


def continued(past: Floats, law: Law, periods: int, seed: tuple[int, ...]) -> Floats:
    """The paths `past`, as (members, periods so far), cut or carried on to so many periods."""
    members, known = past.shape
    path = np.empty((periods, members))
    path[:known] = past.T[:periods]
    for period in range(known, periods):
        # A stream for each period: a member's path is the same however long the run, and however many follow it.
        normal = np.random.default_rng([*seed, period]).standard_normal(members)
        path[period] = law.keeps * path[period - 1] + law.gains * normal if period else law.first * normal
    return path.T
