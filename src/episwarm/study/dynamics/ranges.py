"""The range and the prior of what is searched."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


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
    per_region: bool = False


def is_at(value: float, bound: float, within: Range) -> bool:
    """Near in proportion to the bound itself: 0.0001 is not on the bound of a range from 0 to a million."""
    width = within.high - within.low
    return abs(value - bound) <= (1e-5 * min(abs(bound), width) if bound else 1e-13 * width)


def at_bound(ranges: Sequence[Range], values: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(r.name for r in ranges if is_at(values[r.name], r.low, r) or is_at(values[r.name], r.high, r))
