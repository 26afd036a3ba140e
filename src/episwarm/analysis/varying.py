"""The parameters that a user asks to vary, each over a range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError, suggest
from episwarm.model.groups import stem
from episwarm.study import Study

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Varied:
    name: str
    inputs: tuple[str, ...]  # A name without a group or a knot means all of them.
    low: float
    high: float

    @property
    def is_wide(self) -> bool:
        """Such a range is walked and drawn in logarithms."""
        return 0 < 100 * self.low < self.high

    def grid(self, count: int) -> Floats:
        return (np.geomspace if self.is_wide else np.linspace)(self.low, self.high, count)

    def share(self, value: float) -> float:
        scaled = math.log if self.is_wide else float
        return (scaled(value) - scaled(self.low)) / (scaled(self.high) - scaled(self.low))

    def at(self, value: Any) -> dict[str, Any]:
        return dict.fromkeys(self.inputs, value)


def varied_in(study: Study, ranges: Ranges | None) -> list[Varied]:
    if not isinstance(ranges or {}, Mapping):
        raise InputError('vary takes a range for each name, as in vary={"beta": (0.1, 0.5)}.')
    found: list[Varied] = []
    for name, ends in (ranges or {}).items():
        inputs = tuple(one for one in study.system.inputs if name in (one, stem(one)))
        if not inputs and name in study.scope.values:
            raise InputError(
                f"'{name}' cannot be varied, as it is no single number of its own. Vary a parameter that it is made "
                f"from; or, if it is a formula under [parameters], cut it loose with --set {name}=..."
            )
        if not inputs:
            hint = suggest(str(name), map(stem, study.system.inputs))
            raise InputError(f"There is no parameter or control '{name}' to vary. {hint}")
        try:
            low, high = map(float, () if isinstance(ends, str) else ends)
        except (TypeError, ValueError):
            raise InputError(f"The range of {name} must be two numbers, low and high, not {ends!r}.") from None
        if not -math.inf < low < high < math.inf:
            raise InputError(f"The range of {name} must run from a lower number to a higher, not {low:g}:{high:g}.")
        if clash := [other.name for other in found if set(other.inputs) & set(inputs)]:
            raise InputError(f"'{name}' and '{clash[0]}' vary the same value. Drop one.")
        found.append(Varied(name, inputs, low, high))
    return found
