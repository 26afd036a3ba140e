"""Peaks, found inside each step: from the cubic through an expression's values at four evenly spaced points."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.graph import Expr, apply, symbol
from episwarm.model.system import System

SAMPLES = ("#0", "#1", "#2", "#3")
UNTIL = "#until"


def _highest_point() -> tuple[Expr, Expr]:
    f0, f1, f2, f3 = map(symbol, SAMPLES)
    second, third = (f2 - f1) - (f1 - f0), (f3 - f0) - 3 * (f2 - f1)
    # f0 + a x + b x² + c x³, with the samples at x = 0, 1, 2, 3
    a, b, c, end = (f1 - f0) - second / 2 + third / 3, (second - third) / 2, third / 6, 3 * symbol(UNTIL)
    root = apply("sqrt", b * b - 3 * a * c)
    turn = apply("where", apply("lt", b, 0), a / (root - b), (b + root) / (-3 * c))
    turn = apply("where", apply("and", apply("lt", 0, turn), apply("lt", turn, end)), turn, 0)
    at_turn, at_end = (f0 + x * (a + x * (b + x * c)) for x in (turn, end))
    place = apply("where", apply("lt", at_turn, at_end), end, apply("where", apply("lt", f0, at_turn), turn, 0))
    return place / 3, apply("max", f0, apply("max", at_turn, at_end))


# Where that cubic is highest from 0 to UNTIL, as a share of the step, and its value there.
HIGHEST_POINT = _highest_point()


def highest(system: System, values: Floats) -> tuple[Floats, Floats]:
    """The value and the time of each of `system.peaks` over a whole run, each as (..., peaks).

    `values` is a solution's: (..., reported, times). Of equal peaks the first counts.
    """
    first, count = len(system.outputs) + len(system.integrals), len(system.peaks)
    heights, times = values[..., first : first + count, :], values[..., first + count :, :]
    best = heights.argmax(axis=-1)[..., None]
    return np.take_along_axis(heights, best, -1)[..., 0], np.take_along_axis(times, best, -1)[..., 0]
