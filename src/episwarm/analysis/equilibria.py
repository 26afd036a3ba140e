"""Equilibria and their stability, for models that may conserve totals."""

from dataclasses import dataclass

import numpy as np

from episwarm.analysis.vector_field import VectorField
from episwarm.arrays import Floats

_MOST_STEPS = 200
_MOST_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class Totals:
    """Orthonormal rows: the sums of states that never change, and the directions in which the states can move."""

    conserved: Floats
    free: Floats

    @property
    def projector(self) -> Floats:
        projector = self.conserved.T @ self.conserved
        return np.asarray(np.where(np.abs(projector) < 1e-11, 0, projector))


def totals_of(field: VectorField, typical: Floats) -> Totals:
    """A total is conserved if its rate is zero wherever the states are."""
    size = len(typical)
    scale = np.where(typical > 0, typical, np.abs(typical).max(initial=0) / 100 or 1)
    rates = field(scale[:, None] * 10 ** np.random.default_rng(0).uniform(-2, 0, (size, 2 * size + 8)))
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    sizes = np.linalg.norm(rates, axis=1)
    sizes[sizes == 0] = 1
    left, singular, _ = np.linalg.svd(np.asarray(np.linalg.qr((rates / sizes[:, None]).T, mode="r")).T)
    null = left[:, (singular > 1e-12).sum() :]
    basis, _ = np.linalg.qr(np.where(np.abs(null) < 1e-13, 0, null) / sizes[:, None], mode="complete")
    return Totals(basis.T[: null.shape[1]], basis.T[null.shape[1] :])


def settle(field: VectorField, start: Floats, totals: Totals) -> Floats | None:
    """The equilibrium that `start` leads to, or None if the states grow for ever or none is found.

    It follows the solution of f(x) + ε (start - x) = 0 as ε falls to 0. That path keeps every conserved total and
    stays positive, so it avoids an empty state that is unstable, and it passes by slow oscillations that a solver in
    time would have to follow.
    """
    if not field(start).any():
        return start
    pace = np.abs(field.jacobian(start).diagonal()).max() or 1.0
    pull = pace * totals.projector  # Zero on the path; it keeps the matrix regular as ε vanishes.
    x, largest, rate, shrink = start, np.abs(start), 100 * pace, 10.0
    for _ in range(_MOST_STEPS):
        near = rate < 1e-6 * pace  # Until then, a rough solution is enough to stay on the path.
        found = _newton(field, x, start, rate / shrink * np.eye(len(x)) + pull, largest, 1e-9 if near else 1e-3)
        if found is None:
            shrink **= 0.4
            if not shrink > 1.001:
                return None
            continue
        vanished = np.abs(found) <= 1e-11 * largest + 1e-15 * largest.max()
        steady = vanished | (np.abs(found - x) <= 1e-11 * np.abs(found))
        if near and shrink >= 10 and steady.all():
            return np.where(vanished, 0.0, found)
        x, largest, rate, shrink = found, np.maximum(largest, np.abs(found)), rate / shrink, min(shrink**2, 1e3)
        if rate < 1e-30 * pace:
            break
    return None


def _newton(field: VectorField, x: Floats, start: Floats, pull: Floats, largest: Floats, rtol: float) -> Floats | None:
    for _ in range(_MOST_NEWTON_STEPS):
        try:
            step = np.linalg.solve(pull - field.jacobian(x), field(x) + pull @ (start - x))
        except np.linalg.LinAlgError:
            return None
        if not np.abs(step).max() < 1e100:
            return None
        done = np.abs(step) <= rtol * np.abs(x) + 1e-13 * largest + 1e-16 * largest.max()
        x = np.where(start >= 0, np.maximum(x + step, x / 1e4), x + step)
        if done.all():
            return x
    return None


@dataclass(frozen=True)
class Stability:
    """From the eigenvalue of largest real part. Those that a conserved total forces to be 0 are left out."""

    verdict: str  # "stable", "unstable" or "neutral"
    growth_rate: float
    period: float | None  # of the oscillation near the equilibrium, if that eigenvalue is complex


def stability(jacobian: Floats, totals: Totals) -> Stability | None:
    if not np.isfinite(jacobian).all() or not len(totals.free):
        return None
    values = np.linalg.eigvals(totals.free @ jacobian @ totals.free.T if len(totals.conserved) else jacobian)
    leading, noise = values[values.real.argmax()], 1e-10 * np.abs(values).max()
    verdict = "unstable" if leading.real > noise else "stable" if leading.real < -noise else "neutral"
    period = float(2 * np.pi / abs(leading.imag)) if abs(leading.imag) > 1e3 * noise else None
    return Stability(verdict, 0.0 if verdict == "neutral" else float(leading.real), period)
