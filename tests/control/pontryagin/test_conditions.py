import numpy as np
import pytest
from control.problems import distancing, example, plain

from episwarm.control.pontryagin.conditions import conditions_of, latex_page
from episwarm.control.pontryagin.hamiltonian import hamiltonian
from episwarm.control.problem import pose
from episwarm.model.parser import parse
from episwarm.model.program import evaluate


def texts(study):
    return [equation.text for equation in conditions_of(study)]


def test_the_textbook_regulator():
    assert texts(plain({"x": "x + u"}, {"x": 1}, "u^2 / 2", "5 * x^2", bound=10)) == [
        "H = u^2/2 + lambda_x*(u + x)",
        "dlambda_x/dt = -lambda_x",
        "lambda_x(T) = 10*x",
        "dH/du = lambda_x + u",
        "u* = min(10, max(-10, -lambda_x))",
    ]


def test_the_printed_adjoints_are_those_that_the_sweep_solves():
    study, rng = example("zika"), np.random.default_rng(0)
    dynamics = pose(study).dynamics
    found, printed = hamiltonian(dynamics), dict(text.split(" = ") for text in texts(study))
    values = {name: rng.uniform(1, 2) for name in (*study.system.inputs, *dynamics.states, *found.adjoints)}
    values |= {name.replace("λ:", "lambda_"): value for name, value in values.items()}
    values["Nh"] = evaluate([parse(printed["Nh"])], values)[0]
    shown = evaluate([parse(printed[f"dlambda_{state}/dt"]) for state in dynamics.states], values)
    assert shown == pytest.approx(evaluate(found.adjoint_rates, values), rel=1e-12)


def test_limits_bring_multipliers_and_a_linear_cost_a_switching_law():
    lines = texts(distancing("u", limits={"b_%&": {"peak": "I", "max": 0.05}}))
    assert any(line.startswith("u* = 0.7 where dH/du < 0") for line in lines)
    assert any("is a function of t" in line for line in lines)
    page = latex_page(conditions_of(distancing("u", limits={"b_%&": {"peak": "I", "max": 0.05}})))
    assert r"b\_\%\&" in page
    assert page.count("{") == page.count("}")


def test_the_adjoints_take_another_letter_where_the_study_has_lambda():
    assert "dpsi_x/dt = -lambda*psi_x" in texts(
        plain({"x": "lambda * x + u"}, {"x": 1}, "u^2", parameters={"lambda": 1})
    )


def test_a_large_model_says_that_it_is_too_large():
    study = plain({"x": "u"}, {"x": 1}, "sum(x^2) + u^2", groups={"names": [f"g{i}" for i in range(50)]})
    assert texts(study) == ["This model (50 states) is too large for its conditions to be readable."]
