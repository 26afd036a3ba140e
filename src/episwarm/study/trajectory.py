"""Checks on a model's trajectory, and the columns of time that go with it."""

from collections.abc import Mapping

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.model.program import evaluate
from episwarm.study.dynamics.infection import infection_of
from episwarm.study.study import Study

_HEAD_COUNT = 100  # A model in which no state reaches this is taken to count shares or densities.


def trajectory_warnings(
    study: Study, times: Floats, states: Mapping[str, Floats], values: Mapping[str, float]
) -> list[str]:
    """`states` has every state of the system."""
    return negative_states(study, times, states) + _return_from_nothing(study, times, states, values)


def _trough(sizes: Floats) -> int | None:
    """The lowest point under 1 that lies between a time at 1 or more and a time at 2 or more."""
    between = (np.maximum.accumulate(sizes) >= 1) & (np.maximum.accumulate(sizes[::-1])[::-1] >= 2) & (sizes < 1)
    return int(np.where(between, sizes, np.inf).argmin()) if between.any() else None


def _return_from_nothing(
    study: Study, times: Floats, states: Mapping[str, Floats], values: Mapping[str, float]
) -> list[str]:
    if max(map(np.max, states.values())) < _HEAD_COUNT or not any((y < 1).any() for y in states.values()):
        return []
    try:
        infected = infection_of(study, values).infected
    except InputError:
        return []
    sizes = np.sum([states[name] for name in infected], axis=0)
    if (low := _trough(sizes)) is None:
        return []
    # Cases from outside may bring it back, and then the trough does not matter.
    system, later = study.system, slice(low, None)
    free = {**values, "t": times[later], **{curve.name: curve.at(times[later], values) for curve in system.curves}}
    free |= {name: y[later] * (name not in infected) for name, y in states.items()}
    changes = [*zip(system.states, system.rates, strict=True)]
    changes += [pair for event in system.events for pair in zip(event.states, event.values, strict=True)]
    if (evaluate([change for state, change in changes if state in infected], free) > 0).any():
        return []
    return [
        f"The epidemic comes back from less than one person. The infected number {sizes[low]:.2g} at "
        f"{study.clock.show(times[low])}, so in a real population it would have died out. Add a flow of imported "
        "cases, or move whole people with [stochastic]."
    ]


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
