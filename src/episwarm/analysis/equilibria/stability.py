"""The local stability of an equilibrium."""

from dataclasses import dataclass

import numpy as np

from episwarm.analysis.equilibria.settling import Totals
from episwarm.arrays import Floats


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
    return from_leading(values[values.real.argmax()], 1e-10 * np.abs(values).max())


def from_leading(leading: complex, noise: float) -> Stability:
    verdict = "unstable" if leading.real > noise else "stable" if leading.real < -noise else "neutral"
    period = float(2 * np.pi / abs(leading.imag)) if abs(leading.imag) > 1e3 * noise else None
    return Stability(verdict, 0.0 if verdict == "neutral" else float(leading.real), period)
