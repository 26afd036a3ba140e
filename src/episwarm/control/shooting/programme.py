"""The problem on one mesh as a nonlinear programme: a cost, rows c ≤ 0, and their derivatives.

A limit has a side for each bound and, for a peak, each time. A row is one side in one member: the estimates or, for a
limit with `risk`, a draw that is watched. A peak in the cost has a row for each time too, of which the highest counts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.control.shooting.evaluation import Shooter

PEAK = -1  # the owner of the rows of a peak in the cost
_NUDGE = 1e-7  # for differences, as a share of a control's unit
_SAMPLE = 16  # draws that give the curvature of a mean cost
_SOFTNESS = 4e-3  # The mean of many draws' peaks has many corners. They are rounded by this share of the cost.


@dataclass(frozen=True, eq=False)
class Sides:
    """Excesses, as shares of a scale: `slopes` × these `outputs` - `offsets`."""

    outputs: Ints
    slopes: Floats
    offsets: Floats


@dataclass(frozen=True, eq=False)
class Values:
    """The programme at one point. `cost` and the rows of its peak are shares of the programme's `size`."""

    unknowns: Floats
    cost: float  # without the rows of its peak
    rows: Floats
    parts: Floats  # of the whole cost, in its own units
    costed: Ints  # the members whose costs are averaged
    shares: Floats  # (times, costed): how much each time counts in a mean peak

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.cost + self.rows.sum()))


@dataclass(frozen=True, eq=False)
class Programme:
    shooter: Shooter
    scales: Floats  # of the limits
    margins: Floats  # (limits, 2): added to the excess over each max, and under each min
    size: float  # of the cost
    least_size: float = 0.0  # A cost that tends to nothing is judged against this.
    watched: Mapping[int, Ints] = field(default_factory=dict)  # for each limit with a risk, (2, rows): side and member

    def sides(self, owner: int) -> Sides:
        problem = self.shooter.problem
        if owner == PEAK:
            rows = self.shooter.rows(problem.cost[2])
            return Sides(rows, np.full(len(rows), 1 / self.size), np.zeros(len(rows)))
        limit, scale = problem.limits[owner], self.scales[owner]
        rows, bounds = self.shooter.rows(limit.measure), np.array([limit.high, -limit.low])
        given = np.isfinite(bounds)
        slopes, offsets = np.array([1, -1]) / scale, bounds / scale - self.margins[owner]
        return Sides(np.tile(rows, given.sum()), slopes[given].repeat(len(rows)), offsets[given].repeat(len(rows)))

    @cached_property
    def _rows(self) -> tuple[Ints, Ints, Ints, Sides]:
        """For each row: its owner, the number of its side, its member, and the side itself."""
        problem, columns = self.shooter.problem, [np.empty((6, 0))]
        for owner in range(PEAK if problem.peak and not problem.cost_varies else 0, len(problem.limits)):
            sides = self.sides(owner)
            side, member = np.arange(len(sides.outputs)), np.zeros(len(sides.outputs))
            if owner != PEAK and problem.limits[owner].risk is not None:
                side, member = self.watched.get(owner, np.empty((2, 0), dtype=np.int64))
            own = sides.outputs[side], sides.slopes[side], sides.offsets[side]
            columns.append(np.array([np.full(len(side), owner), side, member, *own]))
        table = np.hstack(columns)
        owners, numbers, members, outputs = table[:4].astype(np.int64)
        return owners, numbers, members, Sides(outputs, table[4], table[5])

    @property
    def owner(self) -> Ints:
        """The limit of each row."""
        return self._rows[0]

    @property
    def keys(self) -> list[tuple[int, ...]]:
        """What each row is, whichever draws are watched."""
        return list(zip(*(column.tolist() for column in self._rows[:3]), strict=True))

    @cached_property
    def _sums(self) -> Ints:
        return np.concatenate([self.shooter.rows(measure) for measure in self.shooter.problem.cost[:2]])

    @np.errstate(all="ignore")
    def at(self, unknowns: Floats) -> Values:
        problem, (_, _, member, sides) = self.shooter.problem, self._rows
        costed = np.arange(1, len(problem.members)) if problem.cost_varies else np.array([0])
        members = np.union1d(member, costed)
        outputs = self.shooter.outputs(unknowns, members)
        rows = outputs[sides.outputs, np.searchsorted(members, member)] * sides.slopes - sides.offsets
        columns = np.searchsorted(members, costed)
        solved = np.isfinite(outputs[np.ix_(self._sums, columns)].sum(axis=0))
        if solved.mean() > 0.98:  # A few draws that cannot be solved are left out; more spoil the mean.
            costed, columns = costed[solved], columns[solved]
        parts = outputs[np.ix_(self._sums, columns)].mean(axis=1)
        cost, shares = parts.sum() / self.size, np.empty((0, len(costed)))
        if problem.peak:
            heights = outputs[np.ix_(self.sides(PEAK).outputs, columns)] / self.size
            parts = np.append(parts, (highest := heights.max(axis=0)).mean() * self.size)
            if problem.cost_varies:
                powers = np.exp(np.maximum((heights - highest) / _SOFTNESS, -40))
                cost += (highest + _SOFTNESS * np.log(powers.sum(axis=0))).mean()
                shares = powers / powers.sum(axis=0)
        return Values(unknowns, cost, rows, parts, costed, shares)

    def _weights(self, values: Values, multipliers: Floats, most: int | None = None) -> tuple[Ints, Floats]:
        """The members of the Lagrangian, and its derivatives by their outputs. At `most` so many give the cost."""
        (_, _, member, sides), costed = self._rows, values.costed[:most]
        [active] = multipliers.nonzero()
        members = np.union1d(member[active], costed)
        weights, columns = np.zeros((self.shooter.height, len(members))), np.searchsorted(members, costed)
        places = sides.outputs[active], np.searchsorted(members, member[active])
        np.add.at(weights, places, (sides.slopes * multipliers)[active])
        weights[np.ix_(self._sums, columns)] += 1 / self.size / len(costed)
        if len(values.shares):
            weights[np.ix_(self.sides(PEAK).outputs, columns)] += values.shares[:, :most] / self.size / len(costed)
        return members, weights

    def gradient(self, values: Values, multipliers: Floats) -> Floats:
        """That of the cost + Σ multiplier × row, by all the unknowns. It is exact, and takes one backward pass."""
        return np.asarray(
            self.shooter.gradients(values.unknowns[None], *self._weights(values, multipliers)).sum(axis=(0, 1))
        )

    @np.errstate(all="ignore")
    def derivatives(self, values: Values, multipliers: Floats, free: Ints, units: Floats) -> tuple[Floats, Floats]:
        """The rows' Jacobian and the Lagrangian's Hessian, by the `free` unknowns in these units.

        Each lane nudges one unknown, which gives differences of the rows and of the exact gradient.
        """
        _, _, member, sides = self._rows
        nudges = np.where(values.unknowns + _NUDGE * units > self.shooter.grid.ranges[:, 1], -_NUDGE, _NUDGE)[free]
        nudged = np.tile(values.unknowns, (len(free) + 1, 1))
        nudged[np.arange(len(free)) + 1, free] += nudges * units[free]
        # A total or a final value may move by very little of itself, so its slopes come from a backward pass.
        exact = np.isin(self.owner, [i for i, x in enumerate(self.shooter.problem.limits) if x.measure.kind != "peak"])
        rows, jacobian = (
            self.shooter.read(nudged, sides.outputs[~exact], member[~exact]),
            np.empty((len(exact), len(free))),
        )
        jacobian[~exact] = (rows[:, 1:] - rows[:, :1]) / nudges
        if exact.any():
            picks = (np.arange(self.shooter.height)[:, None] == sides.outputs[exact]).astype(np.float64)
            jacobian[exact] = (self.shooter.gradients(nudged[:1], member[exact], picks)[0] * units)[:, free]
        gradients = self.shooter.gradients(nudged, *self._weights(values, multipliers, _SAMPLE)).sum(axis=1)
        hessian = (gradients[1:, free] - gradients[0, free]) * units[free] / nudges[:, None]
        sample = values.costed[:_SAMPLE] if len(values.shares) else ()
        for draw, shares in zip(sample, values.shares.T, strict=False):  # The rounded corners have curvature too.
            heights = self.shooter.read(nudged, self.sides(PEAK).outputs, np.full(len(shares), draw)) / self.size
            slopes = (heights[:, 1:] - heights[:, :1]) / nudges
            spread = (slopes - shares @ slopes) * np.sqrt(shares / _SOFTNESS / len(sample))[:, None]
            hessian += spread.T @ spread
        return jacobian * sides.slopes[:, None], (hessian + hessian.T) / 2
