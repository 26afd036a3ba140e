"""The weights that are searched, as points of a unit cube."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.study.dynamics.ranges import Range


@dataclass(frozen=True)
class Weights:
    """The ranges as a unit cube. Weights act through their ratios, so each is spread by its logarithm."""

    ranges: tuple[Range, ...]

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.ranges]

    def at(self, unit: Floats) -> Floats:
        low, high = np.array([[one.low, one.high] for one in self.ranges]).T
        # A range from 0 covers four decades and 0 itself; one that holds negative values is spread evenly.
        folds = np.array(
            [np.log(r.high / r.low) if r.low > 0 else np.log(1e4) if r.low == 0 else 1e-9 for r in self.ranges]
        )
        return np.asarray(np.where(unit >= 1, high, low + (high - low) * np.expm1(folds * unit) / np.expm1(folds)))

    def named(self, unit: Floats) -> dict[str, float]:
        return dict(zip(self.names, self.at(unit).tolist(), strict=True))

    @property
    def middle(self) -> dict[str, float]:
        return self.named(np.full(len(self.ranges), 0.5))
