"""The equilibrium that a state leads to, for many members at once, in models that may conserve totals."""

from dataclasses import dataclass

import numpy as np

from episwarm.analysis.vector_field import VectorField
from episwarm.arrays import Floats, Ints

_MOST_STEPS = 200
_MOST_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class Totals:
    """Orthonormal rows: the sums of states that never change, and the directions in which the states can move."""

    conserved: Floats
    free: Floats

    @property
    def projector(self) -> Floats:
        return _projectors(self.conserved.T)

    @property
    def plain(self) -> Floats:
        """The totals as people write them, as S + I + R: each has a weight of 1 on a state that no other holds."""
        rows = self.conserved.copy()
        for i in range(len(rows)):
            pivot = np.argmax(np.abs(rows[i]).round(6))
            rows[i] /= rows[i, pivot]
            rows -= np.outer(rows[:, pivot] * (np.arange(len(rows)) != i), rows[i])
        return np.asarray(np.where(np.abs(rows - rows.round()) < 1e-10, rows.round(), rows))


def _projectors(columns: Floats) -> Floats:
    projectors = columns @ columns.swapaxes(-1, -2)
    return np.asarray(np.where(np.abs(projectors) < 1e-11, 0, projectors))


def totals_of(field: VectorField, typical: Floats) -> Totals:
    if not len(typical):
        return Totals(np.empty((0, 0)), np.empty((0, 0)))
    [basis], [count] = _bases(field, typical[:, None])
    return Totals(basis.T[:count], basis.T[count:])


def _bases(field: VectorField, typical: Floats) -> tuple[Floats, Ints]:
    """For each member, orthonormal columns, and how many of the first are totals: sums whose rate is always zero."""
    size, largest = len(typical), np.abs(typical).max(axis=0)
    scale = np.where(typical > 0, typical, np.where(largest > 0, largest / 100, 1))
    rates = field(scale[:, None] * 10 ** np.random.default_rng(0).uniform(-2, 0, (size, 2 * size + 8, 1)))
    rates = np.moveaxis(np.where(np.isfinite(rates).all(axis=0), rates, 0), 2, 0)
    sizes = np.linalg.norm(rates, axis=2, keepdims=True)
    sizes[sizes == 0] = 1
    left, singular, _ = np.linalg.svd(rates / sizes, full_matrices=False)
    bases, _ = np.linalg.qr(np.where(np.abs(left) < 1e-13, 0, left)[:, :, ::-1] / sizes)
    return bases, (singular <= 1e-12).sum(axis=1)


def solved(matrices: Floats, right: Floats) -> Floats:
    """For matrices as (members, n, n) and right sides as (n, members); NaN where a matrix is singular."""
    try:
        return np.asarray(np.linalg.solve(matrices, right.T[:, :, None])[:, :, 0].T, dtype=np.float64)
    except np.linalg.LinAlgError:
        regular = np.abs(np.linalg.slogdet(matrices)[0]) == 1
        return np.where(regular, solved(np.where(regular[:, None, None], matrices, np.eye(len(right))), right), np.nan)


@np.errstate(all="ignore")
def equilibrium_from(field: VectorField, start: Floats) -> Floats:
    """The equilibrium that each column of `start` leads to; NaN if the states grow for ever or none is found.

    It follows the solution of f(x) + ε (start - x) = 0 as ε falls to 0. That path keeps every conserved total and
    stays positive, so it avoids an empty state that is unstable, and it passes by slow oscillations that a solver in
    time would have to follow.
    """
    moving = field(start).any(axis=0)
    ends, members = np.where(moving, np.nan, start), np.flatnonzero(moving)
    if not len(members):
        return ends
    field, start = field.of(members), start[:, members]
    pace = np.abs(field.jacobian(start).diagonal()).max(axis=1)
    pace[pace == 0] = 1
    bases, counts = _bases(field, start)
    # Zero on the path; it keeps the matrix regular as ε vanishes.
    pull = pace[:, None, None] * _projectors(bases * (np.arange(len(start)) < counts[:, None, None]))
    x, largest, rate, shrink = start.copy(), np.abs(start), 100 * pace, np.full(len(pace), 10.0)
    left = np.arange(len(pace))
    for _ in range(_MOST_STEPS):
        near = (rate < 1e-6 * pace)[left]  # Until then, a rough solution is enough to stay on the path.
        towards = (rate / shrink)[left, None, None] * np.eye(len(x)) + pull[left]
        floor = 1e-13 * largest[:, left] + 1e-16 * largest[:, left].max(axis=0)
        found = _newton(field.of(left), x[:, left], start[:, left], towards, np.where(near, 1e-9, 1e-3), floor)
        vanished = np.abs(found) <= 1e-11 * largest[:, left] + 1e-15 * largest[:, left].max(axis=0)
        steady = vanished | (np.abs(found - x[:, left]) <= 1e-11 * np.abs(found))
        done = near & (shrink[left] >= 10) & steady.all(axis=0)
        ends[:, members[left[done]]] = np.where(vanished, 0.0, found)[:, done]
        failed = np.isnan(found).any(axis=0)
        on = left[~failed]
        x[:, on], rate[on], shrink[on] = found[:, ~failed], (rate / shrink)[on], np.minimum(shrink[on] ** 2, 1e3)
        shrink[left[failed]] **= 0.4
        largest = np.maximum(largest, np.abs(x))
        if not len(left := left[~done & ((shrink > 1.001) & (rate >= 1e-30 * pace))[left]]):
            break
    return ends


def _newton(field: VectorField, x: Floats, start: Floats, pull: Floats, rtol: Floats, atol: Floats) -> Floats:
    found, left = np.full_like(x, np.nan), np.arange(x.shape[1])
    for _ in range(_MOST_NEWTON_STEPS):
        now, first = field.of(left), start[:, left]
        residual = now(x) + np.einsum("mij,jm->im", pull[left], first - x)
        step = solved(pull[left] - np.moveaxis(now.jacobian(x), 2, 0), residual)
        done = (np.abs(step) <= rtol[left] * np.abs(x) + atol[:, left]).all(axis=0)
        x = np.where(first >= 0, np.maximum(x + step, x / 1e4), x + step)
        found[:, left[done]] = x[:, done]
        going = ~done & (np.abs(step).max(axis=0) < 1e100)
        if not going.any():
            break
        x, left = x[:, going], left[going]
    return found
