"""R0 and the endemic equilibria as one parameter varies, and R0 as two do."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.analysis.equilibria.continuation import SPAN, Path, distance
from episwarm.analysis.equilibria.search import MOST_SEARCHED, by_compartment
from episwarm.analysis.equilibria.stability import Stability, stability
from episwarm.analysis.reproduction.crossings import crossings
from episwarm.analysis.reproduction.next_generation import imported
from episwarm.analysis.reproduction.r0 import Reproduction, at_start
from episwarm.analysis.varying import Varied
from episwarm.arrays import Bools, Floats
from episwarm.model import graph
from episwarm.model.graph import apply, symbol
from episwarm.model.program import evaluate

_PLACE = "place in the range"  # e to the power of a point's last coordinate


@dataclass(frozen=True, eq=False)
class Branch:
    """Endemic equilibria, in the order in which they lie on their curve."""

    values: Floats  # of the parameter
    states: Mapping[str, Floats]
    stable: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Bifurcation:
    varied: Varied
    values: Floats
    R0: Floats  # at each of the values
    settled: Bools  # whether each has a disease-free equilibrium
    thresholds: tuple[float, ...]  # where R0 is 1
    direction: str | None = None  # at the first of them: "forward" or "backward"; None if no branch ends there
    folds: tuple[float, ...] = ()
    R0_at_folds: tuple[float, ...] = ()
    hopf: tuple[float, ...] = ()  # where an endemic equilibrium gives way to oscillations
    branches: tuple[Branch, ...] = ()
    followed: bool = False  # whether equilibria were sought
    has_disease_free: bool = False  # It has none where infection comes in from outside.

    @property
    def threshold(self) -> float | None:
        return self.thresholds[0] if self.thresholds else None


@dataclass(frozen=True, eq=False)
class Contour:
    varied: tuple[Varied, Varied]
    x: Floats
    y: Floats
    R0: Floats  # (y, x)
    settled: Bools


def contour(model: Reproduction, first: Varied, second: Varied) -> Contour:
    count = 61 if len(model.outbreak.rates) <= 24 and not model.seasons.cycles else 21
    x, y = first.grid(count), second.grid(count)
    r0, settled = model.sweep(first.at(np.tile(x, count)) | second.at(np.repeat(y, count)), rtol=1e-7)
    return Contour((first, second), x, y, r0.reshape(count, count), settled)


def bifurcation(model: Reproduction, varied: Varied) -> Bifurcation:
    def r0_at(values: Floats) -> Floats:
        return model.r0(varied.at(values))

    small = len(model.outbreak.rates) <= MOST_SEARCHED
    r0, settled = model.sweep(varied.at(grid := varied.grid(101 if small else 11)))
    found = Bifurcation(varied, grid, r0, settled, tuple(crossings(r0_at, grid, r0)))
    if not small or model.repeats(model.values(varied.at(grid))):
        return found
    diagram = _Diagram(model, varied)
    # Beside a threshold, on the side where R0 is above 1, lies the branch that ends there.
    beside = [x + side * 1e-3 * (abs(x) or varied.high - varied.low) for x in found.thresholds for side in (-1, 1)]
    for value in (*grid[[50, 2, 98, 25, 75, 12, 38, 62, 88]], *beside):
        if varied.low < value < varied.high:
            diagram.add_branches_at(value)
    folds = sorted(diagram.value(fold) for path, points in diagram.curves for fold in path.folds(points))
    stabilities = [[diagram.stability(path, point) for point in points] for path, points in diagram.curves]
    curves = list(zip(diagram.curves, stabilities, strict=True))
    return replace(
        found,
        direction=None if found.threshold is None else diagram.direction(found.threshold),
        folds=tuple(folds),
        R0_at_folds=tuple(r0_at(np.array(folds)).tolist()) if folds else (),
        hopf=tuple(sorted(value for curve, own in curves for value in diagram.hopf(*curve, own))),
        branches=tuple(diagram.branch(*curve, own) for curve, own in curves),
        followed=True,
        has_disease_free=not imported(model.outbreak, {**diagram.steady.values, **diagram.steady.free_state}),
    )


def _is_stable(found: Stability | None) -> bool:
    return found is not None and found.verdict != "unstable"


class _Diagram:
    def __init__(self, model: Reproduction, varied: Varied) -> None:
        self.model, self.varied = model, varied
        self.curves: list[tuple[Path, Floats]] = []
        self.steady = model.steady_states(varied.at(float(varied.grid(3)[1])))
        share = apply("log", symbol(_PLACE)) / SPAN
        self._value = varied.low + (varied.high - varied.low) * share
        if varied.is_wide:
            self._value = varied.low * apply("exp", math.log(varied.high / varied.low) * share)
        changes = dict.fromkeys(map(symbol, varied.inputs), self._value)
        timed = at_start(model.study)
        changes |= dict(zip(timed, graph.replace(list(timed.values()), changes), strict=True))
        self._balance = self.steady.balance(changes, [_PLACE])

    def value(self, point: Floats) -> float:
        return float(evaluate([self._value], {_PLACE: np.exp(point[-1])})[0])

    def add_branches_at(self, value: float) -> None:
        for equilibrium in self.model.steady_states(self.varied.at(value)).endemic():
            x = np.array(list(equilibrium.state.values()))
            path, seed = Path(self._balance, x > 0), np.append(np.log(x[x > 0]), SPAN * self.varied.share(value))
            known = any((p.face == path.face).all() and distance(seed, points) < 0.05 for p, points in self.curves)
            if not known and (x >= 0).all() and path.corrected(seed, np.eye(len(seed))[-1]) is not None:
                self.curves.append((path, path.through(seed)))

    def stability(self, path: Path, point: Floats) -> Stability | None:
        values = self.model.values(self.varied.at(self.value(point)))
        return stability(self.steady.field.jacobian(path.states(point), values), self.steady.totals)

    def branch(self, path: Path, points: Floats, stabilities: Sequence[Stability | None]) -> Branch:
        states = dict(zip(self.steady.names, np.array([path.states(point) for point in points]).T, strict=True))
        # Next to the threshold the leading eigenvalue is lost in rounding; such a point is as its nearest clear one.
        clear = [i for i, one in enumerate(stabilities) if one and one.verdict != "neutral"]
        nearest = [min(clear, key=lambda j: abs(i - j), default=i) for i in range(len(points))]
        stable = tuple(_is_stable(stabilities[j]) for j in nearest)
        return Branch(
            np.array([self.value(point) for point in points]), by_compartment(self.model.study, states), stable
        )

    def hopf(self, path: Path, points: Floats, stabilities: Sequence[Stability | None]) -> Iterator[float]:
        for i in range(len(points) - 1):
            pair = [one for one in stabilities[i : i + 2] if one and one.verdict == "unstable"]
            if len(pair) == 1 and pair[0].period:
                yield self.value(path.where(points[i], points[i + 1], lambda x: _is_stable(self.stability(path, x))))

    def direction(self, threshold: float) -> str | None:
        """By the side of 1 on which R0 lies along the branch, as it sets out from the threshold."""
        for path, points in self.curves:
            for run in (points, points[::-1]):
                away = np.abs(run[:, -1] / SPAN - self.varied.share(threshold))
                cases = np.array([path.states(point)[self.steady.infected].sum() for point in run])
                if away[0] < 1e-4 and cases[0] < 1e-3 * cases.max() and (away > 1e-8).any():
                    [r0] = self.model.r0(self.varied.at(self.value(run[np.argmax(away > 1e-8)])))
                    return "forward" if r0 > 1 else "backward"
        return None
