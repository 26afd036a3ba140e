import numpy as np
import pytest
from expressions import smooth
from hypothesis import given

from episwarm.model.calculus import gradient, jacobian
from episwarm.model.graph import ZERO, matvec, symbol
from episwarm.model.parser import parse
from episwarm.model.program import evaluate
from episwarm.model.symbolic import as_latex, as_text, latex_name, readable, to_sympy

POINT = {"x": 0.3, "y": -1.7, "p": 2.2}


@given(smooth)
def test_derivatives_agree_with_sympy(text):
    expr, theirs = parse(text), to_sympy(parse(text))
    values = {one: POINT[one.name] for one in theirs.free_symbols}
    for one in theirs.free_symbols:
        [ours] = evaluate(gradient(expr, [one.name]), POINT)
        assert ours == pytest.approx(float(theirs.diff(one).subs(values)), rel=1e-8, abs=1e-10)


def test_a_branch_not_taken_leaks_no_nan():
    slopes = gradient(parse("where(y > 0, x / y, 0) + abs(x) + min(x, 2 * x) + y^p"), ["x", "p"])
    assert evaluate(slopes, {"x": -1, "y": 0, "p": 2}).tolist() == [1, 0]


def test_the_jacobian_of_a_large_product_is_its_matrix():
    matrix, names = np.random.default_rng(0).random((12, 12)), [f"x{i}" for i in range(12)]
    rows = jacobian(matvec(matrix, [symbol(name) for name in names]), names)
    assert np.array_equal([[row.get(name, ZERO).value for name in names] for row in rows], matrix)


@pytest.mark.parametrize("text", ["where(x > 0 and y < 1, min(x, p), abs(y))^2", "x / 3 - 0.1 * y^-2", "(x > y) * p"])
def test_printed_text_reads_back(text):
    printed = as_text(to_sympy(parse(text)))
    assert evaluate([parse(printed)], POINT) == pytest.approx(evaluate([parse(text)], POINT))


def test_names_stay_text_in_latex():
    assert as_latex(to_sympy(parse("β * beta_h"))) in (r"\beta_{h}\,\beta", r"\beta\,\beta_{h}")
    assert latex_name(r"I[50%_{$\x}]") == r"I_{\text{50\%\_\{\$\textbackslash{}x\}}}"


def test_an_expression_that_doubles_is_not_readable():
    expr = symbol("x")
    for _ in range(80):
        expr = expr * expr + 1
    assert not readable(expr)
