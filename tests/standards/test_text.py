import math

import numpy as np
import pytest
from expressions import smooth
from hypothesis import given

from episwarm.errors import InputError
from episwarm.model.graph import ZERO, apply, symbol
from episwarm.model.parser import parse
from episwarm.model.program import evaluate
from episwarm.standards.network import Names, put, written_out
from episwarm.standards.text import Writer


@given(smooth)
def test_an_expression_reads_back_as_itself(text):
    try:
        expr = parse(text)
    except InputError:
        return
    assert parse(Writer(Names()).text(expr, "x")) is expr


@pytest.mark.parametrize(
    "text", ["a - (b - c)", "a / (b * c)", "(-a)^b", "(a^b)^c", "-(a * b)", "(a < b) < c", "t > 4"]
)
def test_brackets_stand_where_they_are_needed(text):
    assert Writer(Names()).text(parse(text), "x") == text


def test_what_is_too_long_or_too_deep_for_the_parser_is_split():
    doubled = deep = symbol("x")
    for i in range(300):
        doubled, deep = (doubled + doubled) / 2, apply("where", apply("lt", symbol("x"), i), i, deep)
    writer = Writer(Names(["x"]))
    whole = parse(writer.text(doubled + deep, "y"))
    parts = written_out({name: parse(text) for name, text in writer.define.items()})
    assert evaluate([put(whole, parts)], {"x": 7.5})[0] == 7.5 + 299


def test_numbers_that_are_not_finite():
    writer, x = Writer(Names()), symbol("x")
    texts = [writer.text(expr, "y") for expr in (x + math.inf, x * -math.inf, x + math.nan, x / ZERO)]
    found = evaluate(list(map(parse, texts)), {"x": 1, **writer.parameters})
    np.testing.assert_equal(found, [np.inf, -np.inf, np.nan, np.inf])
