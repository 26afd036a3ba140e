"""What an optimizer is given, and what it gives back."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from episwarm.arrays import Bools, Floats, Ints

# A swarm yields points of the unit cube and is sent their scores: one score a point, infinity for a failure.
Proposals = Generator[Floats, Floats, None]


@dataclass(frozen=True)
class Local:
    """A Gauss-Newton (Fisher scoring) model of a loss.

    The last argument of both functions says which of the runs given to `descend` each row belongs to, so that each
    run can have its own data.
    """

    score: Callable[[Floats, Ints], Floats]
    """(points (k, d), which) -> losses (k,), solved tightly."""
    quadratic: Callable[[Floats, Floats, Ints], tuple[Floats, Floats, Floats]]
    """(points (k, d), signed difference steps (k, d), which) -> loss (k,), gradient (k, d) and positive
    semi-definite curvature (k, d, d); not finite where a solve failed. A pinned coordinate has a step of 0, and its
    derivatives are ignored."""


@dataclass(frozen=True)
class Predictions:
    """The n numbers through which a loss depends on a point. They show how a valley bends, which a `Local` cannot."""

    predict: Callable[[Floats, bool], tuple[Floats, Floats]]
    """(points (k, d), whether to solve tightly) -> losses (k,) and predictions (k, n)."""
    weigh: Callable[[Floats], tuple[Floats, Floats]]
    """predictions (k, n) -> the slope of the loss in each, and a curvature that is not negative."""
    logarithmic: Bools
    """Which coordinates are logarithms already."""
    work: float = float("inf")
    """Roughly the operations in one prediction. The costlier they are, the fewer a survey may have."""


@dataclass(frozen=True)
class Problem:
    """A function from (n, d) points to n scores, to be minimised between `lower` and `upper`."""

    score: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    guess: Floats | None = None
    """A first guess, which joins the first population."""
    local: Local | None = None
    rough: Local | None = None
    """The same as `local` at the accuracy of `score`, where that is cheaper. It serves all but the last few steps."""
    predictions: Predictions | None = None
    """With these, `auto` searches much further where its restarts disagree."""


@dataclass(frozen=True)
class Minimum:
    """The best point that a search found. `value` is infinite when no point had a finite score."""

    point: Floats
    value: float
    evaluations: int
    optimizer: str
    history: Floats
    """(m, 2): the evaluations so far, and the best value so far."""
    restarts: int
    """The number of independent restarts."""
    agreed: int
    """How many of the restarts reached the best value."""
    ends: Floats
    """(k, d): where each local search stopped."""
    interrupted: bool
    """Whether Ctrl-C cut the search short."""
    paths: Floats | None
    """(generations, population, d): every generation's points, when a named optimizer was asked for a trace."""
