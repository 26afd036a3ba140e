"""The Hamiltonian H = running cost + Σ adjoint × rate, and its derivatives."""

from dataclasses import dataclass
from functools import lru_cache

from episwarm.control.problem import Dynamics
from episwarm.model.calculus import gradient, jacobian
from episwarm.model.graph import ZERO, Expr, symbol, total


@dataclass(frozen=True)
class Hamiltonian:
    adjoints: tuple[str, ...]
    value: Expr
    adjoint_rates: tuple[Expr, ...]  # -∂H/∂x
    adjoint_ends: tuple[Expr, ...]  # ∂(final cost)/∂x
    slopes: tuple[Expr, ...]  # ∂H/∂u
    curvatures: tuple[Expr, ...]  # ∂²H/∂u², each control by itself


@lru_cache(maxsize=16)
def hamiltonian(dynamics: Dynamics) -> Hamiltonian:
    adjoints = tuple(f"λ:{state}" for state in dynamics.states)  # No name in a study has a colon.
    value = dynamics.running + total(symbol(name) * rate for name, rate in zip(adjoints, dynamics.rates, strict=True))
    slopes = gradient(value, dynamics.controls)
    second = jacobian(slopes, dynamics.controls)
    return Hamiltonian(
        adjoints=adjoints,
        value=value,
        adjoint_rates=tuple(-slope for slope in gradient(value, dynamics.states)),
        adjoint_ends=gradient(dynamics.final, dynamics.states),
        slopes=slopes,
        curvatures=tuple(row.get(name, ZERO) for row, name in zip(second, dynamics.controls, strict=True)),
    )
