import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from episwarm import InputError, Study, optimal_control
from episwarm.control.strategies import efficient_ratios
from episwarm.report.plots import all_figures

LEVER = {"min": 0, "max": 1}
THREE = {
    "time": {"end": 100},
    "flows": {
        "infection": "S -> I : 0.4 * (1 - 0.6 * distancing) * S * I",
        "recovery": "I -> R : 0.1 * (1 + treatment) * I",
        "protection": "S -> R : 0.02 * vaccination * S",
    },
    "initial": {"S": 0.99, "I": 0.01, "R": 0},
    "controls": dict.fromkeys(("distancing", "treatment", "vaccination"), LEVER),
    "objective": {"running": "100 * I + 4 * distancing^2 + 3 * treatment^2 + 2 * vaccination^2"},
}
RESISTANCE = {
    "time": {"end": 30},
    "flows": {
        "infection": "S -> I : 0.4 * S * I",
        "spread": "S -> J : 0.2 * S * J",
        "cure": "I -> : (0.1 + 0.3 * u) * I",
        "resistance": "I -> J : 0.1 * u * I",
        "end": "J -> : 0.1 * J",
    },
    "initial": {"S": 0.99, "I": 0.01, "J": 0},
    "controls": {"u": LEVER},
    "objective": {"running": "I + J + u^2 / 10"},
    "outcomes": {"acquired": {"total": "resistance"}},
}


def test_three_controls():
    plan = optimal_control(Study.from_dict(THREE), strategies=True)
    found, everything = plan.to_dict()["strategies"], "distancing+treatment+vaccination"
    assert len(found) == 7
    assert found["distancing"]["cost"] == pytest.approx(934.76, rel=2e-4)  # It has a second optimum, at 971.63.
    assert found[everything]["cost"] == pytest.approx(plan.cost)
    assert found["vaccination"]["averted"] == pytest.approx(0.302306, rel=1e-3)
    ratios = {name: one["icer"] for name, one in found.items() if not one["dominated"]}
    assert ratios == pytest.approx({"vaccination": 164.34, everything: 305.2}, rel=1e-3)
    assert found["treatment+vaccination"]["note"] == "dominated by extension"
    assert next(iter(all_figures(plan))) == "strategies"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_strategy_is_dominated_when_a_mix_of_others_does_better(seed):
    points = np.random.default_rng(seed).uniform([-0.2, 0.05], 1, (6, 2))
    ratios, reasons = efficient_ratios({str(i): tuple(point) for i, point in enumerate(points)})
    for i, (averted, effort) in enumerate(points):
        others = np.delete(points, i, axis=0)
        mix = linprog(others[:, 1], A_ub=[-others[:, 0], np.ones(5)], b_ub=[-averted, 1])
        assert (str(i) in reasons) == (mix.success and mix.fun < effort) != (str(i) in ratios)
    assert list(ratios.values()) == sorted(ratios.values())


def test_a_control_that_adds_nothing_leaves_its_strategy_dominated():
    assert efficient_ratios({"a": (1, 2), "a+b": (1 + 1e-7, 2 - 1e-7)}) == ({"a": 2}, {"a+b": "dominated by a"})


def test_a_strategy_that_cannot_meet_the_limits_says_so():
    tables = {"controls": {name: LEVER | {"every": 25} for name in ("distancing", "treatment")}}
    tables |= {"parameters": {"vaccination": 0}, "limits": {"beds": {"peak": "I", "max": 0.12}}}
    found = optimal_control(Study.from_dict(THREE | tables), strategies=True, solver="shooting").strategies
    assert (found["treatment"].cost, found["treatment"].note) == (None, "cannot meet the limits")
    assert found["distancing"].cost > found["distancing+treatment"].cost


def test_acquired_resistance_counts_when_the_study_says_so():
    usual = optimal_control(Study.from_dict(RESISTANCE), strategies=True)
    outcomes = {"outcomes": {"infections": {"total": "infection + spread + resistance"}}}
    own = optimal_control(Study.from_dict(RESISTANCE | outcomes), strategies=True)
    acquired = usual.outcomes["acquired"]["value"]
    assert acquired > 1e-3
    assert own.strategies["u"].averted == pytest.approx(usual.strategies["u"].averted - acquired)
    assert "Counted as infections: the flows infection, spread. To count others" in " ".join(usual.findings())
    assert "Counted as infections: the total of infection + spread + resistance" in " ".join(own.findings())


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        ({"controls": THREE["controls"] | dict.fromkeys("abcd", LEVER)}, "at most 6 controls"),
        ({"objective": {"running": "I"}}, "no effort"),
        ({"flows": {"recovery": "I -> R : treatment * I"}}, "To say what those are"),
    ],
)
def test_bad_input(tables, says):
    with pytest.raises(InputError, match=says):
        optimal_control(Study.from_dict(THREE | tables), strategies=True)
