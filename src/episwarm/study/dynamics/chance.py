"""The chance inside a model: rates that drift, and flows that move whole people."""

import math
from dataclasses import dataclass

import numpy as np

from episwarm.errors import InputError, listed
from episwarm.model.graph import Expr, names_in
from episwarm.model.groups import named
from episwarm.study.clock import Clock
from episwarm.study.data.observations import Observation
from episwarm.study.document import Document
from episwarm.study.dynamics.parameters import Quantities
from episwarm.study.dynamics.scope import Scope
from episwarm.study.schema.spec import Spec

MAX_PERIODS = 20_000
MAX_STEPS = 1_000_000


@dataclass(frozen=True)
class Drift:
    """dx = -x / memory dt + sd dW, held constant in each period of length `every`. One period ends at `anchor`."""

    name: str
    sd: Expr
    memory: Expr | None  # None for a random walk
    every: float
    anchor: float


@dataclass(frozen=True)
class Chance:
    """False where the model has none."""

    drifts: tuple[Drift, ...] = ()
    step: float | None = None  # of the flows, if they move whole people

    def __bool__(self) -> bool:
        return bool(self.drifts) or self.step is not None


def make_chance(
    document: Document,
    spec: Spec,
    scope: Scope,
    quantities: Quantities,
    clock: Clock,
    observations: tuple[Observation, ...],
) -> Chance:
    span = (clock.end or clock.start) - clock.start
    drifts: list[Drift] = []
    for name, table in spec.drift.items():
        with document.at("drift", name):
            if table.every is None:
                every, anchor = _reporting_period(observations)
            else:
                every, anchor = _length(scope, table.every, "every"), clock.start
            if span / every > MAX_PERIODS:
                raise InputError(f"every = {every:g} makes over {MAX_PERIODS:,} periods. Use a longer one.")
            names = named(name, scope.groups if isinstance(scope.values[name], tuple) else ())
            sds = _constants(scope, quantities, table.sd, len(names))
            memories = _constants(scope, quantities, table.memory, len(names)) if table.memory else [None] * len(names)
            drifts += [Drift(*each, every, anchor) for each in zip(names, sds, memories, strict=True)]
    if spec.stochastic is None:
        return Chance(tuple(drifts))
    with document.at("stochastic", "step"):
        step = _length(scope, spec.stochastic.step, "step")
        if span / step > MAX_STEPS:
            raise InputError(f"a step of {step:g} makes over {MAX_STEPS:,} steps. Use a longer one.")
    if not spec.flows:
        raise document.error(("stochastic",), "only flows can move whole people. Write the model with [flows].")
    return Chance(tuple(drifts), step)


def _reporting_period(observations: tuple[Observation, ...]) -> tuple[float, float]:
    """The shortest, and a time at which one ends."""
    spaced = [observation for observation in observations if np.isfinite(observation.period)]
    if not spaced:
        raise InputError("no data say how long a period is. Add every = ..., the time for which it stays constant.")
    finest = min(spaced, key=lambda observation: observation.period)
    return finest.period, float(finest.time[0])


def _length(scope: Scope, text: str, key: str) -> float:
    value = scope.single(text)
    if value.op != "const" or not 0 < value.value < math.inf:
        raise InputError(f'{key} is a length of time above 0, written in numbers alone, as in 0.5 or "1 / 7".')
    return float(value.value)


def _constants(scope: Scope, quantities: Quantities, text: str | list[str], count: int) -> list[Expr]:
    exprs = list(scope.each(text)) if count > 1 or isinstance(text, list) else [scope.single(text)]
    if varying := [name for name in names_in(*exprs) if name not in quantities.constants]:
        raise InputError(f"sd and memory are made of constant parameters, and {listed(varying)} varies.")
    for value in map(quantities.known_value, exprs):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"sd and memory cannot be {value:g}. Give a number from 0 up.")
    return exprs
