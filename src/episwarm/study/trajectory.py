"""The times at which a model's trajectory is reported, and a check on that trajectory."""

import math
from collections.abc import Mapping

import numpy as np

from episwarm.arrays import Floats
from episwarm.study.study import Study


def output_times(study: Study, step: float | None = None) -> Floats:
    """Round times from start to end: every unit where that makes a smooth curve, and whole multiples of a `step`."""
    start, end = study.span
    span = end - start
    if step:
        spacing = step * math.ceil(span / step / 2000)
    elif 50 <= span <= 2000 or (study.clock.origin is not None and 2 <= span < 50):
        spacing = 1 if span >= 50 or study.clock.unit == "day" else 1 / 7 if study.clock.unit == "week" else 0.1
    else:
        spacing = 10.0 ** math.floor(math.log10(span / 100))
    count = math.ceil(span / spacing - 1e-6)
    # Dividing by a whole number gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
    steps = np.arange(max(count, 1)) / (1 / spacing)
    return np.unique(np.append(start + steps, end))


def negative_states(study: Study, times: Floats, states: Mapping[str, Floats]) -> list[str]:
    """A warning for each compartment that starts or goes below zero by more than the solver's error."""
    in_flows = {end for flow in study.flows for end in (flow.source, flow.target)}
    warnings = []
    for name, values in states.items():
        below = values < -1e-7 * max(np.abs(values).max(), 1e-6)
        # A state with an equation of its own that starts below zero is no head count.
        if below.any() and (name in in_flows or values[0] >= 0):
            warnings.append(
                f"The compartment {name} goes negative at {study.clock.show(times[below.argmax()])} (down to "
                f"{values.min():.4g}). A flow out of it may not shrink as it empties, or a fixed step may be too long."
            )
    return warnings[:5] + [f"{len(warnings) - 5} more compartments go negative."] * (len(warnings) > 5)


def time_columns(study: Study, times: Floats) -> dict[str, Floats | list[str]]:
    """The leading columns of a table over time. Their names cannot clash with those of a model."""
    dates = study.clock.dates(times)
    return {"t": times} | ({"date (ISO)" if "date" in study.scope.values else "date": dates} if dates else {})
