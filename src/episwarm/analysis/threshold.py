"""The disease-free state, and R0 there: the spectral radius of the next-generation matrix F V⁻¹."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from episwarm.analysis.equilibria import Totals, settle, totals_of
from episwarm.analysis.next_generation import NextGeneration
from episwarm.analysis.spectral import infectious
from episwarm.analysis.vector_field import STEP, VectorField
from episwarm.arrays import Floats
from episwarm.errors import ComputationError, listed
from episwarm.model.infection import NAME_THEM
from episwarm.model.program import evaluate


@dataclass(frozen=True, eq=False)
class DiseaseFree:
    state: dict[str, float]
    totals: Totals  # among `NextGeneration.healthy`
    is_equilibrium: bool  # If there is none with anyone susceptible, the state is `NextGeneration.start`.


def disease_free(outbreak: NextGeneration, values: Mapping[str, float]) -> DiseaseFree:
    state = dict(zip(outbreak.start, evaluate(list(outbreak.start.values()), values).tolist(), strict=True))
    if undefined := [name for name, value in state.items() if not np.isfinite(value)]:
        raise ComputationError(f"The initial value of {listed(undefined)} is not a number at these parameter values.")
    start = np.array([state[name] for name in outbreak.healthy])
    if not len(start):
        return DiseaseFree(state, Totals(np.empty((0, 0)), np.empty((0, 0))), True)
    field = VectorField(list(outbreak.healthy.values()), list(outbreak.healthy), values)
    totals = totals_of(field, start)
    found = settle(field, start, totals)
    if found is None:
        return DiseaseFree(state, totals, False)
    settled = state | dict(zip(outbreak.healthy, found.tolist(), strict=True))
    if _drained(outbreak, values, state, settled):
        return DiseaseFree(state, totals, False)
    return DiseaseFree(settled, totals, True)


def _drained(
    outbreak: NextGeneration, values: Mapping[str, float], before: Mapping[str, float], after: Mapping[str, float]
) -> bool:
    """Whether a population dies out or, with no births, runs out of susceptibles: R0 there would tell nothing."""
    if all(after[name] or not before[name] for name in outbreak.susceptible):
        return False
    if any(before[name] and not after[name] for name in outbreak.unfed) or not any(map(after.get, outbreak.healthy)):
        return True
    new = VectorField(outbreak.new, outbreak.infected, {**values, **after}).jacobian(np.zeros(len(outbreak.infected)))
    return not np.isfinite(new).all()


def linearised(outbreak: NextGeneration, at: Mapping[str, float]) -> tuple[Floats, Floats]:
    """F and V, checked for what the theory needs of them."""
    names, size = np.array(outbreak.infected), len(outbreak.infected)
    field = VectorField([*outbreak.new, *outbreak.leaving], outbreak.infected, at)
    both, again = (field.jacobian(np.zeros(size), step=step) for step in (STEP, STEP * 1e-20))
    # The slope of I^0.97 at 0 is infinite, and that of I^1.03 is zero: each shows as one that depends on the step.
    with np.errstate(invalid="ignore"):
        undefined = ~(np.abs(again) <= np.abs(both) * (1 + 1e-9))
        both = np.where(np.abs(again) < np.abs(both) * (1 - 1e-9), 0.0, both)
    undefined[~np.isfinite(field(np.zeros(size)))] = True
    if len(steep := names[(undefined | ~np.isfinite(both)).reshape(2, size, size).any(axis=(0, 2))]):
        raise ComputationError(
            f"R0 is not defined: with nobody infected, the rate of {listed(steep)} has no finite slope. "
            "Look for a population of 0, or for a power below 1 of an infected state."
        )
    new, leaving = both[:size], both[size:]
    if (negative := (new < -1e-12 * np.abs(new).max()).any(axis=1)).any():
        raise ComputationError(f"R0 is not defined: new infections of {listed(names[negative])} are negative.")
    live = infectious(new, leaving)
    if len(live) and not _empties(leaving[np.ix_(live, live)]):
        raise ComputationError(
            f"R0 is infinite: {listed(names[live])} would not empty even with no new infections. Add a recovery or "
            f"a death, or count the growth as new infections. {NAME_THEM}"
        )
    return new, leaving


def _empties(leaving: Floats) -> bool:
    rates = np.linalg.eigvals(leaving).real
    return bool(rates.min() > 1e-13 * rates.max())
