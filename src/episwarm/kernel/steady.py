"""The equilibrium on which a system settles, for a batch of candidates.

Each is followed over ever longer spans. An epidemic may swing about its equilibrium for centuries, but its average
over a span comes near much sooner, and Newton's method does the rest. A root counts once two spans in a row lead to
it, the average is near it, and it is stable.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.errors import ComputationError
from episwarm.kernel.solver import Solver
from episwarm.model.calculus import jacobian
from episwarm.model.graph import Expr, const, names_in, symbol
from episwarm.model.program import evaluate
from episwarm.model.system import System

_SPANS, _GROWTH, _NEWTON_STEPS = 24, 4, 12
_RTOL = 1e-8
_NEAR = 0.2  # how far, in proportion, an average may lie from its root
_NOTHING = 1e-11  # of the largest state
_PACE = "#span"


def settled(system: System, inputs: Floats) -> Floats:
    """(candidates, states) at the start of a system that `settles`; NaN for a candidate that comes to no rest."""
    given = dict(zip(system.inputs, inputs.T, strict=True)) | {_PACE: np.ones(len(inputs))}
    states = evaluate(system.initial, given).T
    settling = _settling(system.settles)
    columns = [system.states.index(state) for state in settling.states]
    with np.errstate(all="ignore"):
        states[:, columns] = settling(states[:, columns], {name: given[name] for name in settling.inputs})
    return states


class _Settling:
    def __init__(self, rates: Mapping[str, Expr]) -> None:
        self.states, self.rates = tuple(rates), tuple(rates.values())
        used = names_in(*self.rates)
        self.inputs = (*(name for name in used if name not in rates), _PACE)
        # A state that no rate reads only counts. It need not come to rest.
        self.read = np.isin(self.states, used)
        rows = jacobian(self.rates, self.states)
        self.entries = {
            (i, self.states.index(name)): entry for i, row in enumerate(rows) for name, entry in row.items()
        }
        # Time is counted in spans, so that each lane has a span of its own length, and an integral is an average.
        own, paced = tuple(map(symbol, self.states)), tuple(rate * symbol(_PACE) for rate in self.rates)
        system = System(self.states, paced, own, self.inputs, outputs=own, integrals=own).resumed()
        self.solver = Solver(system, np.array([0.0, 1.0]), {})

    def __call__(self, first: Floats, given: dict[str, Floats]) -> Floats:
        found, last = np.full((2, *first.shape), np.nan)
        rows, y = np.arange(len(first)), first.copy()
        fastest = np.abs(self.linearised(first, given)[1]).max(axis=(1, 2))
        given[_PACE] = np.where(fastest > 0, 10 / fastest, 1.0)
        for _ in range(_SPANS):
            own = {name: values[rows] for name, values in given.items()}
            path = self.solver(np.column_stack([*own.values(), y[rows]]), _RTOL, patience=2).values[:, :, 1]
            y[rows], average = np.split(path, 2, axis=1)
            root, at_rest = self.root_near(average, own)
            floor = _NOTHING * np.abs(root[:, self.read]).max(axis=1, initial=1e-300, keepdims=True)
            near = (np.abs(average - root) <= _NEAR * np.abs(root) + floor)[:, self.read].all(axis=1)
            again = (np.abs(last[rows] - root) <= 1e-7 * np.abs(root) + floor)[:, self.read].all(axis=1)
            done, last[rows] = at_rest & near & again, root
            # A count that goes on rising starts from its initial value.
            rising = np.abs(self.linearised(root, own)[0]) * own[_PACE][:, None] > 1e-6 * np.abs(y[rows]) + floor
            found[rows[done]] = np.where(self.read, root, np.where(rising, first[rows], y[rows]))[done]
            if not len(rows := rows[~done & np.isfinite(path).all(axis=1)]):
                break
            given[_PACE] = given[_PACE] * _GROWTH
        return np.asarray(found)

    def linearised(self, y: Floats, given: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        table = evaluate([*self.rates, *self.entries.values()], {**given, **dict(zip(self.states, y.T, strict=True))})
        matrices = np.zeros((len(y), len(self.states), len(self.states)))
        for (i, j), entry in zip(self.entries, table[len(self.rates) :], strict=True):
            matrices[:, i, j] = entry
        return table[: len(self.rates)].T, np.nan_to_num(matrices, posinf=0, neginf=0)

    def root_near(self, average: Floats, given: Mapping[str, Floats]) -> tuple[Floats, Bools]:
        """Newton's method, as implicit Euler steps of vast length: those keep whatever totals the model conserves."""
        y, going = average.copy(), np.isfinite(average).all(axis=1)
        # What is exactly 0 was never seeded, and stays so.
        free = self.read & (average != 0)
        converged, matrices = np.zeros(len(y), dtype=bool), np.zeros((len(y), len(self.states), len(self.states)))
        for _ in range(_NEWTON_STEPS):
            slopes, new = self.linearised(y, given)
            matrices[going] = (new * free[:, :, None] * free[:, None, :])[going]
            shift = np.maximum(1e-6 / given[_PACE], 1e-9 * np.abs(np.einsum("nii->ni", matrices)).max(axis=1))
            left = shift[:, None, None] * np.eye(len(self.states)) - matrices
            going &= np.isfinite(slopes).all(axis=1) & (np.linalg.slogdet(left)[0] != 0)
            step = np.zeros_like(y)
            step[going] = np.linalg.solve(left[going], (slopes * free)[going, :, None])[:, :, 0]
            y += step
            floor = _NOTHING * np.abs(y * free).max(axis=1, keepdims=True)
            converged |= going & (np.abs(step) <= 1e-7 * np.abs(y) + floor).all(axis=1)
            if not (going := going & ~converged).any():
                break
        growth = np.linalg.eigvals(matrices[converged]).real.max(axis=1)
        converged[converged] = growth <= 1e-10 * np.abs(np.einsum("nii->ni", matrices[converged])).max(axis=1)
        return np.where(np.abs(y) < floor * 1e-3, 0, y), converged


@lru_cache(maxsize=32)
def _settling(rates: tuple[tuple[str, Expr], ...]) -> _Settling:
    return _Settling(dict(rates))


def started(system: System, values: Mapping[str, float]) -> System:
    """For one candidate, an ordinary system: one that `settles` gets its equilibrium as its initial values."""
    if not system.settles:
        return system
    [states] = settled(system, np.array([[values.get(name, np.nan) for name in system.inputs]]))
    if np.isnan(states).any():
        raise ComputationError(
            "The model comes to no equilibrium from its initial values: it may grow or cycle for ever. Check that "
            "births and deaths balance, or drop [time] equilibrium and start earlier."
        )
    return replace(system, initial=tuple(map(const, states)), settles=())
