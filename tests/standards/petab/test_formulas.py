import pytest

from episwarm.errors import InputError
from episwarm.model.graph import const
from episwarm.standards.petab.formulas import parse_formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-3^2", -9),
        ("2**3^2", 512),
        ("8 * 2^-2 - 1 - .5e1", -4),
        ("12 / lambda / 2", 2),
        ("log(81, lambda) + log(exp(2)) + log2(8)", 9),
        ("true || false && false", 0),
        ("-!0 + !lambda", -1),
        ("piecewise(5, lambda < 3, 6, lambda >= 3, 7)", 6),
        ("sign(-lambda) * pow(2, min(lambda, 4))", -8),
    ],
)
def test_values(text, value):
    assert parse_formula(text, {"lambda": const(3)}.__getitem__).value == pytest.approx(value)


@pytest.mark.parametrize("text", ["", "1 +", "(1", "1 2", "exp(1, 2)", "f(1)", "exp()", "a.b", "1 ? 2", "β", ".a"])
def test_faults(text):
    with pytest.raises(InputError):
        parse_formula(text, lambda name: const(1))
