"""The disease-free state, and R0 there: the spectral radius of the next-generation matrix F V⁻¹."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from episwarm.analysis.equilibria.settling import equilibrium_from
from episwarm.analysis.reproduction.next_generation import NextGeneration
from episwarm.analysis.reproduction.spectral import infectious, radii, radius
from episwarm.analysis.vector_field import STEP, Values, VectorField, member_count
from episwarm.arrays import Bools, Floats
from episwarm.errors import ComputationError, listed
from episwarm.model.infection import NAME_THEM
from episwarm.model.program import evaluate


@dataclass(frozen=True, eq=False)
class DiseaseFree:
    """For each member."""

    state: dict[str, Floats]
    is_equilibrium: Bools  # If there is none with anyone susceptible, the state is `NextGeneration.start`.


def all_susceptible(outbreak: NextGeneration, values: Values) -> dict[str, Floats]:
    rows = evaluate(list(outbreak.start.values()), values).reshape(-1, member_count(values))
    return dict(zip(outbreak.start, rows, strict=True))


def disease_free(outbreak: NextGeneration, values: Values) -> DiseaseFree:
    start = all_susceptible(outbreak, values)
    field = VectorField(list(outbreak.healthy.values()), list(outbreak.healthy), values)
    x = np.array([start[name] for name in outbreak.healthy]).reshape(field.size, member_count(values))
    return unless_drained(outbreak, values, start, equilibrium_from(field, x))


def unless_drained(outbreak: NextGeneration, values: Values, start: dict[str, Floats], ends: Floats) -> DiseaseFree:
    """Where a population dies out or, with no births, runs out of susceptibles, R0 at its end would tell nothing."""
    end = start | dict(zip(outbreak.healthy, ends, strict=True))

    def emptied(names: tuple[str, ...]) -> Bools:
        return np.asarray(np.any([(start[name] != 0) & (end[name] == 0) for name in names], axis=0))

    drained = emptied(outbreak.susceptible)
    if drained.any():
        new = VectorField(outbreak.new, outbreak.infected, {**values, **end})
        undefined = ~np.isfinite(new.jacobian(np.zeros((new.size, ends.shape[1]))).sum(axis=(0, 1)))
        drained = drained & (emptied(outbreak.unfed) | ~ends.any(axis=0) | undefined)
    reached = np.isfinite(ends).all(axis=0) & ~drained
    return DiseaseFree({name: np.where(reached, end[name], start[name]) for name in start}, reached)


def constant_r0(outbreak: NextGeneration, values: Values, free: DiseaseFree) -> Floats:
    """For each member; NaN where `linearised` would refuse."""
    size = len(outbreak.infected)
    others = {name: x for name, x in free.state.items() if name not in outbreak.infected}
    field = VectorField([*outbreak.new, *outbreak.leaving], outbreak.infected, {**values, **others})
    both = _slopes_at_zero(field, np.zeros((size, len(free.is_equilibrium))))
    return np.where(_negative(both[:size]).any(axis=0), np.nan, radii(both[:size], both[size:]))


@np.errstate(invalid="ignore")
def _slopes_at_zero(field: VectorField, nobody: Floats) -> Floats:
    """The slope of I^0.97 at 0 is infinite, and that of I^1.03 is zero: each shows as one that depends on the step."""
    slopes, again = (field.jacobian(nobody, step=step) for step in (STEP, STEP * 1e-20))
    defined = (np.abs(again) <= np.abs(slopes) * (1 + 1e-9)) & np.isfinite(field(nobody))[:, None]
    return np.where(defined, np.where(np.abs(again) < np.abs(slopes) * (1 - 1e-9), 0.0, slopes), np.nan)


def _negative(new: Floats) -> Bools:
    return np.asarray((new < -1e-12 * np.abs(new).max(axis=(0, 1))).any(axis=1))


def linearised(outbreak: NextGeneration, at: Mapping[str, float]) -> tuple[Floats, Floats]:
    """F and V, checked for what the theory needs of them."""
    names, size = np.array(outbreak.infected), len(outbreak.infected)
    field = VectorField([*outbreak.new, *outbreak.leaving], outbreak.infected, at)
    both = _slopes_at_zero(field, np.zeros(size))
    if len(steep := names[~np.isfinite(both).reshape(2, size, size).all(axis=(0, 2))]):
        raise ComputationError(
            f"R0 is not defined: with nobody infected, the rate of {listed(steep)} has no finite slope. "
            "Look for a population of 0, or for a power below 1 of an infected state."
        )
    new, leaving = both[:size], both[size:]
    if (negative := _negative(new)).any():
        raise ComputationError(f"R0 is not defined: new infections of {listed(names[negative])} are negative.")
    live = infectious(new, leaving)
    if len(live) and not (_all_leave_in_time(leaving[np.ix_(live, live)]) and np.isfinite(radius(new, leaving))):
        raise ComputationError(
            f"R0 is infinite: {listed(names[live])} would not empty even with no new infections. Add a recovery or "
            f"a death, or count the growth as new infections. {NAME_THEM}"
        )
    return new, leaving


def _all_leave_in_time(leaving: Floats) -> bool:
    rates = np.linalg.eigvals(leaving).real
    return bool(rates.min() > 1e-13 * rates.max())
