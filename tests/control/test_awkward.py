"""Problems on which a tolerance or a local optimum could give a plausible wrong plan."""

import pytest

import episwarm
from episwarm import Study, optimal_control


def distancing(people=1.0, infected=0.01, beta=0.3, **tables):
    model = {
        "time": {"end": 100},
        "flows": {"infection": f"S -> I : {beta} * (1 - u) * S * I / {people}", "recovery": "I -> R : 0.1 * I"},
        "initial": {"S": people - infected, "I": infected, "R": 0},
        "controls": {"u": {"min": 0, "max": 0.7}},
        "objective": {"running": "u^2"},
    }
    return Study.from_dict(model | tables)


def test_a_limit_on_a_measure_that_hardly_moves_is_met():
    def cost(limit):
        tables = {"time": {"end": 60}, "controls": {"u": {"min": 0, "max": 0.8}}, "limits": {"few": limit}}
        return optimal_control(distancing(1e9, 10, 0.2, **tables)).cost

    wanted = pytest.approx(cost({"total": "infection", "max": 990}), rel=1e-4)
    assert cost({"final": "S", "min": 1e9 - 1000}) == wanted


def test_the_search_for_weights_follows_the_better_of_two_optima():
    study = distancing(
        objective={"running": "100 * I + A * u^2"},
        weights={"A": {"min": 1, "max": 1000}},
        tune={"minimize": {"total": "u^2"}, "targets": {"ill": {"total": "I", "min": 1.5, "max": 1.6}}},
    )
    assert episwarm.tune(study).targets["ill"] == pytest.approx(1.6, rel=1e-3)


def test_a_constant_that_drowns_the_cost_is_a_warning():
    plan = optimal_control(distancing(objective={"running": "1e6 + 100 * I + 20 * u^2"}))
    assert "no control affects" in " ".join(plan.warnings)
