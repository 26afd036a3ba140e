"""Controls over time, and the grids on which the solvers look for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.control.problem import Problem
from episwarm.kernel.hybrid.stops import sliver

FEW_KNOTS = 200  # With so few, a schedule is not worth thinning.


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each control runs straight from knot to knot. A knot that is there twice is a jump."""

    knots: Floats
    values: Floats  # (controls, knots)

    def at(self, times: Floats) -> Floats:
        return np.array([np.interp(times, self.knots, row) for row in self.values])

    @property
    def jumps(self) -> Floats:
        return np.asarray(self.knots[1:][np.diff(self.knots) == 0])

    def thinned(self, tolerance: float) -> "Schedule":
        """With just the knots that keep each control within this share of its spread (Douglas and Peucker)."""
        knots, spread = self.knots, np.ptp(self.values, axis=1, keepdims=True)
        values = self.values / np.where(spread > 0, spread, 1)
        jumps = (np.diff(knots) == 0) & (np.abs(np.diff(values)) > tolerance).any(axis=0)
        kept = np.append(True, jumps) | np.append(jumps, True)
        while True:
            ends, piece = np.flatnonzero(kept), kept.cumsum() - 1
            left, right = ends[piece], ends[np.minimum(piece + 1, len(ends) - 1)]
            share = (knots - knots[left]) / (knots[right] - knots[left]).clip(1e-300)
            errors = np.abs(values[:, left] + share * (values[:, right] - values[:, left]) - values).max(axis=0)
            if not (worst := (errors > tolerance) & (errors == np.maximum.reduceat(errors, ends)[piece])).any():
                return Schedule(knots[kept], self.values[:, kept])
            kept |= worst


@dataclass(frozen=True, eq=False)
class Draft:
    """A solver's answer on one grid, with its own account of it."""

    schedule: Schedule
    cost: float
    residual: float
    intervals: int
    optima: tuple[float, ...]  # the cost reached from each start that converged
    stalled: bool = False  # The solver could get no further, and could not show that this is an optimum.


def resting(problem: Problem, knots: Floats | None = None) -> Schedule:
    """No control: each is 0, or at its nearest bound."""
    knots = np.array(problem.span) if knots is None else knots
    return Schedule(knots, np.array([np.full(len(knots), control.rest) for control in problem.controls]))


def usual_starts(problem: Problem) -> list[Schedule]:
    """First guesses that lead to different optima where there are several.

    They are: no effort, full, half, early, late, the far bound, and each half of the controls by itself.
    """
    rest, low, high = (np.array([getattr(c, key) for c in problem.controls]) for key in ("rest", "low", "high"))
    full = np.where(high - rest >= rest - low, high, low)
    half, other = (rest + full) / 2, low + high - full
    begin, end = min(control.start for control in problem.controls), problem.span[1]
    knots = np.array([begin, 0.6 * begin + 0.4 * end, 0.4 * begin + 0.6 * end, end])
    pairs = [(rest, rest), (full, full), (half, half), (full, rest), (rest, full)]
    pairs += [(other, other)] * bool((np.abs(other - rest) > 1e-9 * (high - low)).any())
    if len(rest) > 1:
        first = np.arange(len(rest)) < len(rest) / 2
        pairs += [(part, part) for part in (np.where(first, full, rest), np.where(first, rest, full))]
    return [Schedule(knots, np.column_stack([early, early, late, late])) for early, late in pairs]


def even_edges(problem: Problem, intervals: int) -> Floats:
    """About this many intervals, none of which holds a break."""
    breaks = problem.breaks
    counts = np.ceil(np.diff(breaks) / (breaks[-1] - breaks[0]) * intervals - 1e-6).clip(1)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), breaks)


def halved(edges: Floats, which: slice | Bools = slice(None)) -> Floats:
    return np.sort(np.concatenate([edges, ((edges[1:] + edges[:-1]) / 2)[which]]))


def nearest(nodes: Floats, times: Floats) -> Ints:
    """For each of the times, the place of the nearest node."""
    return np.asarray(np.rint(np.interp(times, nodes, np.arange(len(nodes)))), dtype=np.int64)


def inside(edges: Floats, fractions: Sequence[float] | Floats) -> Floats:
    """(intervals, fractions): times in each interval, kept off its ends so that none sees the far side of a jump."""
    left, right, margin = edges[:-1, None], edges[1:, None], sliver(edges)
    return np.minimum(np.maximum(left + (right - left) * fractions, left + margin), right - margin)


def control_bends(problem: Problem, edges: Floats, schedule: Schedule) -> Floats:
    """For each interval, how far a control at its ends lies off the line through its neighbours, against its spread."""
    values, widths = schedule.at(inside(edges, (0, 1))), np.diff(edges)
    slopes = (values[..., 1] - values[..., 0]) / widths
    off = np.abs(np.diff(slopes)) * widths[1:] * widths[:-1] / (widths[1:] + widths[:-1])
    floors = np.array([1e-4 * (control.high - control.low) + 1e-300 for control in problem.controls])
    bends = (off / np.maximum(np.ptp(values, axis=(1, 2)), floors)[:, None]).max(axis=0, initial=0)
    return np.asarray(np.maximum(np.append(bends, 0), np.append(0, bends)))


def reduced(kind: str, values: Floats, widths: Floats, weights: Sequence[float]) -> Floats:
    """A total, a peak or a final value from (..., intervals, points), where `weights` integrate over an interval."""
    if kind == "total":
        return np.asarray(values @ np.array(weights) @ widths)
    return np.asarray(values.max(axis=(-2, -1))) if kind == "peak" else values[..., -1, -1]


class Grid:
    """The unknowns that stand for the controls at some fractions (the first 0, the last 1) of each interval.

    Points share an unknown where a control may not change: across an edge that is no break, through one period of
    `every`, and before `start`.
    """

    def __init__(self, problem: Problem, edges: Floats, fractions: Sequence[float]) -> None:
        self.edges, self.fractions, self.widths = edges, fractions, np.diff(edges)
        self.times = inside(edges, fractions)
        middles = edges[:-1] + self.widths / 2
        self._fresh = np.ones(self.times.shape, dtype=bool)
        self._fresh[:, 0] = False
        self._fresh[np.searchsorted(edges, problem.breaks[:-1]), 0] = True
        counted = self._fresh.cumsum().reshape(self.times.shape)
        self.unknown: Ints = np.empty((len(problem.controls), *self.times.shape), dtype=np.int64)
        ranges, size = [], 0
        for row, control in zip(self.unknown, problem.controls, strict=True):
            acting = (middles > control.start)[:, None] & (control.high > control.low)
            keys = np.floor((middles[:, None] - control.start) / control.every) if control.every else counted
            row[:] = np.where(acting, keys, -1)
            new = np.append(True, row.ravel()[1:] != row.ravel()[:-1])
            free = row.ravel()[new] >= 0
            ranges.append(np.where(free[:, None], [control.low, control.high, control.rest], control.rest))
            row[:] = (size + new.cumsum() - 1).reshape(row.shape)
            size += len(free)
        self.ranges = np.concatenate(ranges)  # (unknowns, 3): least, most, and at rest
        self.size = size

    def __len__(self) -> int:
        return len(self.widths)

    def neighbours(self, problem: Problem) -> Ints:
        """(2, pairs): the unknowns that follow each other in a control that may change at any time."""
        rows = [row.ravel() for row, c in zip(self.unknown, problem.controls, strict=True) if not c.every]
        pairs = np.concatenate([np.empty((2, 0), dtype=int), *([row[:-1], row[1:]] for row in rows)], axis=1)
        free = self.ranges[:, 1] > self.ranges[:, 0]
        return np.asarray(pairs[:, (pairs[0] != pairs[1]) & free[pairs].all(axis=0)])

    def sample(self, schedule: Schedule) -> Floats:
        """The unknowns that come closest to a schedule."""
        places = self.unknown.ravel()
        means = np.bincount(places, schedule.at(self.times).ravel()) / np.bincount(places)
        return np.asarray(np.minimum(np.maximum(means, self.ranges[:, 0]), self.ranges[:, 1]))

    def schedule(self, unknowns: Floats) -> Schedule:
        knots = self.edges[:-1, None] + self.widths[:, None] * self.fractions
        knots[:, -1] = self.edges[1:]
        return Schedule(knots[self._fresh], unknowns[self.unknown[:, self._fresh]])
