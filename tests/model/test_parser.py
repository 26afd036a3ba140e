import math

import pytest
from expressions import smooth
from hypothesis import given
from hypothesis import strategies as st

from episwarm import InputError
from episwarm.model.graph import Expr, names_in
from episwarm.model.parser import parse
from episwarm.model.program import evaluate


def value(text, **names):
    return evaluate([parse(text)], names)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2 * x^2", 18),
        ("2**-x", 0.125),
        ("2^-1 * 4", 2),
        ("12 / x / 2", 2),
        ("10 - x - 2", 5),
        ("1 < x < 2", 0),
        ("1 < x <= 3", 1),
        ("not x > 5 and x == 3", 1),
        ("x > 5 or x != 3 or x >= 3", 1),
        ("where(x > 2, 10, 20) + (x > 2)", 11),
        ("min(x, 1, 2) + max(x, 7) + abs(-x)", 11),
        ("1_000 + .5e1 + 2.", 1007),
    ],
)
def test_operators_bind_as_in_mathematics(text, expected):
    assert value(text, x=3) == expected


@given(smooth)
def test_agrees_with_python(text):
    names = {"x": 0.3, "y": -1.7, "p": 2.2}
    assert value(text, **names) == pytest.approx(eval(text, vars(math) | names), rel=1e-9, abs=1e-12)


def test_any_identifier_is_a_name():
    assert names_in(parse("lambda * in + β_1 * E * I - exp + 感染")) == ["lambda", "in", "β_1", "E", "I", "exp", "感染"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("open('notes.txt').read()", "not a function"),
        ("x.real", "mathematics only"),
        ("x if y else z", "expected an operator"),
        ("[x for x in y]", "expected a number"),
        ("2 x", "expected an operator"),
        ("beta(1 - u)", r"beta \* \("),
        ("epx(1)", "Did you mean 'exp'"),
        ("where(x, 1)", "takes 3"),
        ("", "the end"),
        ("x / 0", "divides by zero"),
        ("9^9^9^9", "too large"),
        ("1e999", "too large"),
        ("log(-1)", "undefined"),
        ("(" * 200 + "x" + ")" * 200, "100 deep"),
        ("-" * 5000 + "x", "100 deep"),
        ("x+" * 6000 + "x", "the limit is 10000"),
    ],
    ids=lambda text: text[:20],
)
def test_refuses(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


def test_a_long_flat_sum_needs_no_stack():
    assert value("+".join(["x"] * 4000), x=1) == 4000


PIECES = [*"xy19.e+-*/^@<>=!(),[]'\" _", "**", "and", "not ", "exp(", "where(", "sum(", "β", "\x00", "²", "٣"]


@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES), max_size=15).map("".join)))
def test_any_text_gives_an_expression_or_a_clear_error(text):
    try:
        outcome = parse(text)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Expr) or "near character" in outcome
