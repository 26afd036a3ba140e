import numpy as np
import pytest
from control.problems import distancing, distancing_by_scipy, plain

from episwarm import ComputationError, optimal_control
from episwarm.control.choose_solver import Method, solve
from episwarm.control.problem import pose
from episwarm.control.schedule import usual_starts

AT_REST = {"x": {"final": "x", "min": 0, "max": 0}, "v": {"final": "v", "min": -1, "max": -1}}
KNOWN = {
    # Bryson and Denham's problem costs 4 / (9 × the bound).
    "state limit": (
        lambda: plain(
            {"x": "v", "v": "u"}, {"x": 0, "v": 1}, "u^2 / 2", limits=AT_REST | {"top": {"peak": "x", "max": 1 / 9}}
        ),
        4,
    ),
    "singular arc": (lambda: plain({"x": "u"}, {"x": 1}, "x^2", end=2, bound=1), 1 / 3),
    # Invest until one unit of time is left, then consume.
    "bang-bang": (lambda: plain({"x": "(1 + u) / 2 * x"}, {"x": 1}, "(u - 1) / 2 * x", end=3, bound=1), -np.exp(2)),
    # Move at full speed until 2 x (1 - t) falls to 1/2, at t = 1/2.
    "corner": (lambda: plain({"x": "u"}, {"x": 1}, "x^2 + abs(u) / 2", bound=1), 7 / 24 + 1 / 4 + 1 / 8),
    "unstable": (lambda: plain({"x": "x + u"}, {"x": 1}, "x^2 + u^2", end=12, bound=5), 1 + np.sqrt(2)),
}


@pytest.mark.parametrize("name", KNOWN)
def test_closed_forms(name):
    study, cost = KNOWN[name]
    problem = pose(study())
    assert solve(problem, Method("direct"), usual_starts(problem)[:1]).outcome.cost == pytest.approx(cost, rel=3e-5)


def test_a_bed_limit_holds_between_the_points_for_a_billion_people():
    plan = optimal_control(distancing("u^2", people=1e9, limits={"beds": {"peak": "I", "max": 5e7}}))
    susceptible, infected, _, effort = distancing_by_scipy(plan)
    assert plan.cost == pytest.approx(24.3014, rel=1e-4)
    assert plan.cost == pytest.approx(effort[-1], rel=1e-5)
    assert plan.limits["beds"] == pytest.approx(1e9 * infected.max(), rel=1e-5)
    assert plan.limits["beds"] <= 5e7
    assert plan.states["S"][-1] == pytest.approx(1e9 * susceptible[-1], rel=1e-5)
    assert "limits (beds)" in plan.solver_reason
    assert plan.comparison[1]["note"] == "breaks beds"


def test_a_limit_that_never_binds_leaves_the_controls_at_rest():
    problem = pose(distancing("u^2", limits={"beds": {"peak": "I", "max": 0.5}}))
    solution = solve(problem, Method(), usual_starts(problem)[:1])
    assert solution.outcome.cost == 0
    assert not solution.draft.schedule.values.any()


def test_a_limit_out_of_reach_says_how_close_it_came():
    study = plain({"x": "u"}, {"x": 0}, "u^2", bound=2, limits={"far": {"final": "x", "min": 3}})
    with pytest.raises(ComputationError, match="'far' has a final value of 2, where at least 3 is needed"):
        optimal_control(study)


def test_a_peak_before_the_controls_begin_is_named_as_such():
    study = distancing("u^2", u={"start": 30}, limits={"beds": {"peak": "I", "max": 0.05}})
    with pytest.raises(ComputationError, match="by t = 30, before any control can act, 'beds'"):
        optimal_control(study)
