import numpy as np
import pytest
from expressions import smooth
from hypothesis import given

from episwarm.kernel.codegen.elementary import on_lanes
from episwarm.kernel.codegen.hoisting import hoist
from episwarm.kernel.codegen.lanes import Code
from episwarm.kernel.codegen.machine import Compiled, Target, host
from episwarm.model.parser import parse
from episwarm.model.program import evaluate

SPECIAL = [0, 1, -1, 2, -2, 3, 0.5, 1e-310, 1e300, 709.7, 710, -800, np.inf, -np.inf, np.nan]


def in_the_kernel(text, x, y, target):
    code = Code(target.lanes, buffers=2, counts=1)
    given, result = code.buffers
    for rows in code.batches(code.counts[0]):
        values = {name: given.gather(rows, 2, i) for i, name in enumerate("xy")}
        result.scatter(rows, 1, 0, on_lanes(code, [parse(text)], values)[0])
    found = np.empty(len(x))
    Compiled(code, target)([np.column_stack([x, y]), found], [len(x)])
    return found


@pytest.mark.parametrize("target", [host(), Target(2)])
@pytest.mark.parametrize(
    "text",
    ["exp(x)", "log(x)", "sqrt(x)", "tanh(x) + sin(y) * cos(x)", "min(x, y)", "max(x, y)", "(x < y) or not (x != 1)"],
)
def test_functions_agree_with_numpy(text, target):
    rng = np.random.default_rng(0)
    x = np.concatenate([np.repeat(SPECIAL, len(SPECIAL)), rng.uniform(-700, 700, 999), np.exp(rng.normal(0, 9, 999))])
    y = np.resize(SPECIAL, len(x))
    np.testing.assert_allclose(
        in_the_kernel(text, x, y, target),
        evaluate([parse(text)], {"x": x, "y": y})[0],
        1e-14,
        1e-300 + 1e-15 * ("sin" in text),
    )


def test_powers_agree_with_numpy():
    x, y = (grid.ravel() for grid in np.meshgrid([0, 1e-9, 0.3, 1, 7, 1e9, -2, -0.5], [0, 1, 2, 3, -1, 0.5, -2.7, 9.1]))
    np.testing.assert_allclose(in_the_kernel("x^y", x, y, host()), evaluate([parse("x^y")], {"x": x, "y": y})[0], 1e-13)


@given(smooth)
def test_hoisting_keeps_the_value(text):
    point, expr = {"x": 0.3, "y": -1.7, "p": 2.2}, parse(f"{text} * x^3 / p - p^-2 * y + {text}")
    [hoisted], constants = hoist([expr], {"x", "y"}.__contains__)
    values = dict(zip(constants, evaluate(list(constants.values()), {"p": 2.2}), strict=True))
    assert evaluate([hoisted], {"x": 0.3, "y": -1.7, **values}) == pytest.approx(evaluate([expr], point), abs=1e-9)
