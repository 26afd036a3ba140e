"""What a study consists of once its names are resolved, its groups written out and its dates turned into t."""

from dataclasses import dataclass
from typing import Literal

from episwarm.arrays import Floats, Ints
from episwarm.model.graph import Expr


@dataclass(frozen=True)
class Prior:
    family: str
    arguments: tuple[float, ...]


@dataclass(frozen=True)
class Range:
    """A parameter to estimate, or a weight to tune."""

    name: str
    low: float
    high: float
    log: bool = False
    prior: Prior | None = None


@dataclass(frozen=True, eq=False)
class Observation:
    """One series against the model. Rows with no value are already gone."""

    name: str
    expr: Expr  # a value at an instant or, with `since`, a rate
    noise: str
    spread: Expr | None  # sd or size
    time: Floats
    values: Floats
    since: Floats | None  # incidence: where each row's period begins
    period: float  # the usual spacing of the rows; NaN for a single row
    origin: str
    rows: Ints


@dataclass(frozen=True)
class Control:
    name: str
    low: float
    high: float
    every: float | None  # It changes only this often, counted from its start.
    start: float  # Before this it rests.

    @property
    def rest(self) -> float:
        return min(max(0.0, self.low), self.high)


@dataclass(frozen=True)
class Measure:
    kind: Literal["peak", "total", "final"]
    expr: Expr


@dataclass(frozen=True)
class Limit:
    name: str
    measure: Measure
    low: float  # -inf for none
    high: float  # inf for none


@dataclass(frozen=True)
class Planning:
    """The control problem. `running` and `final` are None without [objective]; `goal` is None for the cost."""

    controls: tuple[Control, ...]
    weights: tuple[str, ...]
    tunable: tuple[Range, ...]
    running: Expr | None
    final: Expr | None
    limits: tuple[Limit, ...]
    goal: Measure | None
    targets: tuple[Limit, ...]
