"""Follow a branch of equilibria as a parameter varies, through its folds, by Keller's pseudo-arclength method.

A point is the logarithms of the states, then the parameter as a number from 0 to SPAN. In logarithms a branch cannot
jump to the disease-free one: it only nears the threshold, as the infected vanish.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episwarm.analysis.equilibria.balance import Balance
from episwarm.arrays import Bools, Floats

SPAN = 20.0  # The parameter's whole range counts as much as this many e-fold changes of a state.
_MOST_POINTS = 600


@dataclass(frozen=True, eq=False)
class Path:
    """The equilibria on one `face`. The points hold only its states, and the parameter."""

    balance: Balance
    face: Bools

    def states(self, point: Floats) -> Floats:
        x = np.zeros(len(self.face))
        x[self.face] = np.exp(point[:-1])
        return x

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        present = np.append(self.face, True)
        logs = np.zeros(len(present))
        logs[present] = point
        [residuals], [slopes] = self.balance(logs[:, None], present[:, None])
        return residuals, slopes[:, present]

    def tangent(self, point: Floats, like: Floats) -> Floats:
        direction = np.linalg.svd(self._linearised(point)[1])[2][-1]
        return np.asarray(direction if direction @ like >= 0 else -direction)

    def corrected(self, point: Floats, normal: Floats) -> Floats | None:
        """The point of the branch that lies in the plane through `point`."""
        for _ in range(8):
            residuals, slopes = self._linearised(point)
            if not np.isfinite(residuals.sum() + slopes.sum()):
                break
            step = np.linalg.lstsq(np.vstack([slopes, normal]), np.append(-residuals, 0), rcond=1e-14)[0]
            point = point + step
            if np.abs(step).max() < 1e-6:
                return point if np.abs(residuals).max() < 1e-4 else None
        return None

    def through(self, seed: Floats) -> Floats:
        """As (points, coordinates), as far as the branch goes each way."""
        onward = self.tangent(seed, np.eye(len(seed))[-1])
        after, closed = self._followed(seed, onward)
        return np.array([*([] if closed else self._followed(seed, -onward)[0][:0:-1]), *after])

    def _followed(self, point: Floats, tangent: Floats) -> tuple[list[Floats], bool]:
        """The points, and whether they come round to the first."""
        points, top, length, along = [point], point[:-1], 0.1, np.eye(len(point))[-1]
        while len(points) < _MOST_POINTS and length > 1e-7:
            # Short enough for a smooth curve in the states themselves.
            pace = np.abs(tangent * np.append(np.exp(point[:-1] - top), 1 / 4)).max()
            length = min(2 * length, 0.12 / pace, 1.0)
            guess = point + length * tangent
            edge = min(max(guess[-1], 0.0), SPAN)
            if leaves := edge != guess[-1]:
                guess = point + tangent * (edge - point[-1]) / tangent[-1]
            found = self.corrected(guess, along if leaves else tangent)
            turned = None if found is None else self.tangent(found, tangent)
            if found is None or turned is None or turned @ tangent < 0.97 or np.linalg.norm(found - guess) > length:
                length /= 5
                continue
            if len(points) > 8 and distance(points[0], np.array([point, found])) < 0.02 * length + 1e-3:
                return [*points, points[0]], True
            points.append(point := found)
            tangent, top = turned, np.maximum(top, found[:-1])
            fallen, risen = (top - point[:-1]).max(), (point - points[0]).max()
            if leaves or (abs(tangent[-1]) < 1e-6 and fallen > 9) or fallen > 70 or risen > 40:
                break
        return points, False

    def where(self, first: Floats, second: Floats, test: Callable[[Floats], bool]) -> Floats:
        """The point between two neighbours at which the test changes, by halving."""
        normal, before = (second - first) / np.linalg.norm(second - first), test(first)
        for _ in range(24):
            if (middle := self.corrected((first + second) / 2, normal)) is None:
                break
            first, second = (middle, second) if test(middle) == before else (first, middle)
        return first

    def folds(self, points: Floats) -> list[Floats]:
        """Where the parameter turns back."""
        ahead = np.gradient(points, axis=0) if len(points) > 1 else points
        slopes = np.array([self.tangent(point, like)[-1] for point, like in zip(points, ahead, strict=True)])
        turns = np.flatnonzero((slopes[:-1] * slopes[1:] < 0) & (np.abs(np.diff(slopes)) > 1e-9))

        def turning(i: int) -> Floats:
            return self.where(points[i], points[i + 1], lambda x: self.tangent(x, points[i + 1] - points[i])[-1] > 0)

        return [turning(i) for i in turns.tolist()]


def distance(point: Floats, line: Floats) -> float:
    """To the nearest part of the broken line through these points."""
    starts, steps = line, np.diff(line, axis=0, append=line[-1:])
    shares = np.clip(((point - starts) * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300), 0, 1)
    return float(np.linalg.norm(starts + shares[:, None] * steps - point, axis=1).min())
