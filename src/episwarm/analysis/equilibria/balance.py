"""Equilibria as the zeros of log(gains / losses), in the logarithms of the states.

Rates are mostly sums of products, so this is close to linear over many orders of magnitude, and Newton's method finds
saddles and stable states alike from far away. No state can reach 0, so each set of occupied states, a face, is searched
by itself.
"""

from collections.abc import Sequence

import numpy as np

from episwarm.analysis.vector_field import VectorField
from episwarm.arrays import Bools, Floats
from episwarm.model.graph import ZERO, Expr, apply, matrix_of, matvec, walk

_MOST_STEPS = 60


class Balance:
    """The `equations` hold no symbols but the `names`. Points are logarithms, as (names, members)."""

    def __init__(self, equations: Sequence[Expr], names: Sequence[str]) -> None:
        gains, losses = zip(*_gains_and_losses(equations), strict=True)
        self._field = VectorField([*gains, *losses], names, {})

    @np.errstate(all="ignore")
    def __call__(self, logs: Floats, faces: Bools) -> tuple[Floats, Floats]:
        """Residuals as (members, equations), not finite where a side is missing, and their slopes."""
        x = np.exp(logs) * faces
        sides = self._field(x)
        slopes = self._field.jacobian(x) * x / sides[:, None]
        (gains, losses), (up, down) = np.split(sides, 2), np.split(slopes, 2)
        idle = (gains == 0) & (losses == 0)
        residuals = np.where(idle, 0, np.log(gains / losses))
        return residuals.T, np.moveaxis(np.where(idle[:, None] | ~faces, 0, up - down), 2, 0)

    def zeros(self, logs: Floats, faces: Bools) -> Floats:
        """The states at the isolated zeros that the starts lead to, by Levenberg and Marquardt's method."""
        found, size = [np.empty((len(logs), 0))], len(logs)
        for _ in range(_MOST_STEPS):
            residuals, slopes = self(logs, faces)
            usable = np.isfinite(residuals.sum(axis=1) + slopes.sum(axis=(1, 2))) & (np.abs(logs).max(axis=0) < 200)
            if not usable.any():
                break
            logs, faces, residuals, slopes = logs[:, usable], faces[:, usable], residuals[usable], slopes[usable]
            error = np.linalg.norm(residuals, axis=1)
            damping = np.where(faces.T, np.maximum(0.05 * error, 1e-13)[:, None], 1)[:, None] * np.eye(size)
            q, r = np.linalg.qr(np.concatenate([slopes, damping], axis=1))
            step = np.linalg.solve(r, -np.einsum("mji,mj->mi", q[:, :-size], residuals)[:, :, None])[:, :, 0].T
            longest = np.abs(step).max(axis=0)
            logs = logs + step * 3 / np.maximum(longest, 3)
            balanced, still = error < 1e-11, longest < 1e-7
            isolated = np.abs(r.diagonal(axis1=1, axis2=2)).min(axis=1) > 1e-9
            found.append((np.exp(logs) * faces)[:, balanced & still & isolated])
            going = ~(still & (balanced | (error > 1e-5))) & (isolated | ~balanced)
            logs, faces = logs[:, going], faces[:, going]
        return np.hstack(found)


def _gains_and_losses(roots: Sequence[Expr]) -> list[tuple[Expr, Expr]]:
    """Each root as a difference of two expressions that are never negative while no state is."""
    found: dict[Expr, tuple[Expr, Expr]] = {}
    products: dict[Expr, list[tuple[Expr, Expr]]] = {}
    for expr in walk(roots):
        if expr.op == "matvec":
            products[expr] = _products(matrix_of(expr), [found[arg] for arg in expr.args])
        elif expr.op == "item":
            found[expr] = products[expr.args[0]][expr.value]
        elif expr.op == "symbol":
            found[expr] = expr, ZERO
        else:
            found[expr] = _sides(expr, [found[arg] for arg in expr.args])
    return [found[root] for root in roots]


def _sides(expr: Expr, args: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
    match expr.op, args:
        case "add", [(a, b), (c, d)]:
            return a + c, b + d
        case "sub", [(a, b), (c, d)]:
            return a + d, b + c
        case "neg", [(a, b)]:
            return b, a
        case "mul", [(a, b), (c, d)]:
            return a * c + b * d, a * d + b * c
        case "div", [(a, b), (c, d)] if d is ZERO:
            return a / c, b / c
        case "div", [(a, b), _]:
            c, d = _sides_by_sign(1 / expr.args[1])
            return a * c + b * d, a * d + b * c
        case "where", [_, (a, b), (c, d)]:
            return apply("where", expr.args[0], a, c), apply("where", expr.args[0], b, d)
    return _sides_by_sign(expr)


def _sides_by_sign(expr: Expr) -> tuple[Expr, Expr]:
    return apply("max", expr, 0), apply("max", -expr, 0)


def _products(matrix: Floats, vector: list[tuple[Expr, Expr]]) -> list[tuple[Expr, Expr]]:
    def times(part: Floats, side: Sequence[Expr]) -> Sequence[Expr]:
        return matvec(part, side) if part.any() and any(x is not ZERO for x in side) else [ZERO] * len(side)

    above, below = np.maximum(matrix, 0), np.maximum(-matrix, 0)
    gains, losses = zip(*vector, strict=True)
    parts = zip(times(above, gains), times(below, losses), times(above, losses), times(below, gains), strict=True)
    return [(a + b, c + d) for a, b, c, d in parts]
