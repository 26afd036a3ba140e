"""Plans under a stated risk, against closed forms and an independent simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from control.problems import distancing, example, plain
from scipy.special import ndtri

import episwarm
from episwarm import ComputationError, InputError, optimal_control

UNCERTAIN = {"b": {"value": 0.3, "min": 0.2, "max": 0.4, "prior": "normal(0.3, 0.02)"}}


def beds(**limit):
    limits = {"beds": {"peak": "I", "max": 0.05, **limit}}
    return distancing("u^2", beta="b", u={"every": 10}, parameters=UNCERTAIN, limits=limits)


def steered(limit, running="u^2", **tables):
    """x' = a - u from 0 over [0, 1], with a uniform on [0, 1]."""
    tables = {"parameters": {"a": {"value": 0.5, "min": 0, "max": 1}}, "limits": {"end": limit}} | tables
    return plain({"x": "a - u"}, {"x": 0}, running, bound=2, **tables)


def test_the_bed_plan_holds_in_an_independent_simulation():
    plan = optimal_control(beds(risk=0.05))
    beta, h = 0.3 + 0.02 * ndtri((np.arange(2000) + 0.5) / 2000), 0.25
    y, peak = np.array([[0.999], [0.001]]) * np.ones(2000), 0
    for u in np.interp(np.arange(h / 2, 200, h), plan.time, plan.controls["u"]):

        def rates(y, u=u):
            infection = beta * (1 - u) * y[0] * y[1]
            return np.array([-infection, infection - 0.1 * y[1]])

        k3 = rates(y + h / 2 * (k2 := rates(y + h / 2 * (k1 := rates(y)))))
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(y + h * k3))
        peak = np.maximum(peak, y[1])
    assert 0.03 < (peak > 0.05).mean() <= 0.05
    assert plan.uncertainty.chance_of_breaking["beds"] == pytest.approx((peak > 0.05).mean(), abs=0.004)
    # SLSQP over the prior's quantiles gives 42.45 for exactly 5%, and 24.67 for beta = 0.3 alone.
    assert 42.4 < plan.cost < 44
    assert plan.uncertainty.margin.cost == pytest.approx(plan.cost - 24.67, abs=0.01)
    assert plan.uncertainty.margin.chance_of_breaking_without["beds"] > 0.99
    assert not plan.warnings
    # The last of the Runge-Kutta steps above gives the band at the end.
    assert plan.bands.states["S"][0, :, -1] == pytest.approx(np.quantile(y[0], (0.025, 0.975)), rel=0.03)
    assert np.array_equal(plan.bands.limits["beds"], plan.bands.states["I"])
    assert plan.bands.limits["beds"][1, 1].max() > 0.3
    assert "The peak of beds falls from 0.301 to 0.05; the limit is 0.05." in plan.answers()["averted"]
    assert "averts infections in about 31% of the population" in plan.answers()["averted"]


def test_a_plan_without_a_risk_says_first_that_it_fails_and_what_to_write():
    plan = optimal_control(beds())
    line = 'beds = { peak = "I", max = 0.05, risk = 0.05 }'
    assert plan.findings()[0] == plan.warnings[0]
    assert plan.warnings[0].startswith("This plan breaks the limit 'beds' in over 99% of the draws")
    assert plan.warnings[0].endswith(line)


def test_the_margin_is_a_quantile():
    # One standard error is kept in hand: 90 of 1000 draws may break a risk of 10%.
    plan = optimal_control(steered({"final": "x", "max": 0.1, "risk": 0.1}))
    assert plan.cost == pytest.approx((0.91 - 0.1) ** 2, rel=5e-3)
    assert plan.uncertainty.chance_of_breaking["end"] == pytest.approx(0.09, abs=0.003)


def test_the_risk_is_spent_on_the_side_that_saves():
    # Any 0.9 of the range of a may be kept, and its lowest part needs the least control.
    plan = optimal_control(steered({"final": "x", "min": -0.6, "max": 0.45, "risk": 0.1}))
    assert plan.cost == pytest.approx((0.91 - 0.45) ** 2, rel=0.01)


def test_the_mean_cost_is_the_least():
    # The mean of (a² - u)² is least at u = 1/3, though at the estimate a² is 1/4.
    plan = optimal_control(steered({"final": "x", "max": 5, "risk": 0.1}, "(a^2 - u)^2"))
    assert plan.controls["u"] == pytest.approx(1 / 3, abs=2e-3)
    assert plan.uncertainty.mean_cost == pytest.approx(1 / 5 - 1 / 9, rel=1e-3)


def test_the_mean_peak_is_the_least():
    # With one level u, x peaks at max(a - u, 0), whose mean is (1 - u)² / 2. That and u² are least at u = 1/3.
    tables = {"objective": {"running": "u^2", "peak": "x"}, "limits": {"end": {"final": "x", "max": 5, "risk": 0.1}}}
    study = (
        steered({"final": "x", "max": 5}).document.tables
        | tables
        | {"controls": {"u": {"min": 0, "max": 2, "every": 1}}}
    )
    assert optimal_control(episwarm.Study.from_dict(study)).uncertainty.mean_cost == pytest.approx(1 / 3, rel=1e-3)


def test_a_risk_that_doing_nothing_keeps_costs_nothing():
    plan = optimal_control(steered({"final": "x", "max": 0.95, "risk": 0.1}))
    assert plan.cost == pytest.approx(0, abs=1e-12)
    assert "Do nothing." in plan.findings()


def test_a_risk_out_of_reach_says_how_close_it_came():
    with pytest.raises(ComputationError, match=r"breaks 'end' in (29|30)\.\d% of the draws, where its risk is 10%"):
        optimal_control(steered({"final": "x", "max": -1.3, "risk": 0.1}))


def test_a_drift_is_planned_for():
    # z is 0 in the first half and N(0, 1/2) in the second, so the final x has a standard deviation of √(1/8).
    limits, drift = {"end": {"final": "x", "max": 0, "risk": 0.1}}, {"z": {"sd": 1, "every": 0.5}}
    plan = optimal_control(plain({"x": "z - u"}, {"x": 0}, "u^2", bound=2, limits=limits, drift=drift), draws=4000)
    assert np.sqrt(plan.cost) == pytest.approx(ndtri(0.905) / np.sqrt(8), rel=0.05)


def test_with_a_filter_the_plan_starts_from_todays_states():
    # The data show x near 5, where the model with no drift would have it at 0.
    data = pd.DataFrame({"time": np.arange(1.0, 6), "y": np.arange(1.0, 6)})
    tables = {
        "data": data,
        "observe": {"y": {"value": "x", "noise": "normal", "sd": 0.3}},
        "time": {"start": 0, "end": 7},
    }
    tables |= {"drift": {"z": {"sd": 3, "memory": 0.2}}, "limits": {"end": {"final": "x", "max": 2, "risk": 0.1}}}
    plan = optimal_control(plain({"x": "z - u"}, {"x": 0}, "u^2", bound=5, **tables))
    assert plan.time[0] == 5
    assert plan.states["x"][0] == pytest.approx(4.9, abs=0.15)
    # Two more periods of z, each with a variance of 0.9, and today's own spread.
    assert np.sqrt(2 * plan.cost) == pytest.approx(2.9 + ndtri(0.91) * np.sqrt(1.8 + 0.08), rel=0.06)
    assert 0.06 < plan.uncertainty.chance_of_breaking["end"] < 0.125


def test_whole_people_widen_the_margin():
    # Arrivals are Poisson with a mean of 100 (1 - u). They pass 50 with a chance of 0.09 where that is 41.7.
    tables = {"time": {"end": 1}, "stochastic": {"step": 0.25}, "flows": {"arrival": "-> X : 100 * (1 - u)"}}
    tables |= {"initial": {"X": 0}, "controls": {"u": {"min": 0, "max": 1, "every": 1}}, "objective": {"running": "u"}}
    plan = optimal_control(
        episwarm.Study.from_dict(tables | {"limits": {"room": {"final": "X", "max": 50, "risk": 0.1}}})
    )
    assert plan.states["X"][-1] == pytest.approx(41.7, abs=1.2)
    assert 0.05 < plan.uncertainty.chance_of_breaking["room"] < 0.125
    assert "mean flows" in " ".join(plan.warnings)


def test_the_bundled_bed_plan_holds():
    plan = optimal_control(example("hospital-beds"), uncertainty="wald")
    assert 0.02 < plan.uncertainty.chance_of_breaking["beds"] < 0.065
    assert plan.answers()["plan"].startswith("Use distancing after 7 December 2025 until")


@pytest.mark.parametrize(
    ("work", "says"),
    [
        (lambda: steered({"final": "x", "max": 1, "risk": 5}), "as in 0.05 for 5%"),
        (lambda: steered({"final": "x", "min": 1, "max": 1, "risk": 0.1}), "one exact value"),
        (lambda: optimal_control(steered({"final": "x", "max": 1, "risk": 0.01}), draws=100), "Ask for 500 or more"),
        (
            lambda: optimal_control(steered({"final": "x", "max": 1, "risk": 0.1}, parameters={"a": 1})),
            "something uncertain",
        ),
        (lambda: optimal_control(beds(risk=0.05), solver="collocation"), "a limit has a risk"),
        (lambda: optimal_control(beds(risk=0.05), solver="sweep"), "a limit has a risk"),
        (
            lambda: episwarm.tune(steered({"final": "x", "max": 1, "risk": 0.1}, weights={"A": {"min": 1, "max": 2}})),
            "under a risk",
        ),
    ],
)
def test_bad_input(work, says):
    with pytest.raises(InputError, match=says):
        work()


def test_a_margin_is_found_where_whole_people_are_far_from_the_mean_flows():
    # One case on a ward of forty either dies out or reaches most of it.
    tables = dict(example("ward").document.tables, controls={"u": {"min": 0, "max": 0.9, "every": 90}})
    tables["flows"] = tables["flows"] | {"infection": "S -> I : (1 - u) * R0 / infectious * S * I / 40"}
    tables |= {"objective": {"running": "u^2"}, "limits": {"few": {"total": "infection", "max": 10, "risk": 0.1}}}
    plan = optimal_control(episwarm.Study.from_dict(tables))
    assert 0.06 < plan.uncertainty.chance_of_breaking["few"] < 0.12
    assert plan.uncertainty.margin.chance_of_breaking_without["few"] > 0.15


def test_each_draw_starts_from_its_own_equilibrium():
    # x rests at a, and one level u takes it to a - u (1 - 1/e).
    tables = dict(steered({"final": "x", "max": 0.5, "risk": 0.1}).document.tables, equations={"x": "a - x - u"})
    tables |= {"time": {"end": 1, "equilibrium": True}, "controls": {"u": {"min": 0, "max": 2, "every": 1}}}
    plan = optimal_control(episwarm.Study.from_dict(tables))
    assert plan.controls["u"][0] == pytest.approx((0.91 - 0.5) / (1 - np.exp(-1)), rel=5e-3)
    assert pickle.loads(pickle.dumps(plan)).to_dict() == plan.to_dict()
