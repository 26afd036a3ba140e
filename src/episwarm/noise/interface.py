"""What a noise model gives. Each function takes (data, mean, spread), where the spread is an sd or a size."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episwarm.arrays import Bools, Floats

Pointwise = Callable[[Floats, Floats, Any], Floats]
TINY = 1e-150


@dataclass(frozen=True)
class Noise:
    loss: Pointwise
    slope: Pointwise  # of the loss, by the mean
    weight: Pointwise  # its expected curvature in the mean
    spread_weight: Pointwise | None = None  # its expected curvature in log(spread)
    draw: Callable[[np.random.Generator, Floats, Any], Floats] | None = None
    spread_key: str | None = None  # the key of [observe] that gives the spread
    needs_spread: bool = True  # Otherwise that key may be left out, and the spread is None.
    out_of: "Callable[[Floats], Noise] | None" = None  # for counts out of trials: the model for each row's number
    discrete: bool = False  # Its likelihood is a probability of counts, not a density.
    impossible: Mapping[str, Callable[[Floats], Bools]] = field(default_factory=dict)  # data that it cannot take

    @property
    def is_likelihood(self) -> bool:
        return self.draw is not None
