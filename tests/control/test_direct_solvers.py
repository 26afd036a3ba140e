"""Shooting and collocation, on problems whose answers are known."""

import sys
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
from control.problems import distancing, distancing_by_scipy, example, plain

from episwarm import ComputationError, InputError, optimal_control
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
    # x = (1 - u) t for a constant u, and u² plus that peak is least at u = 1/2.
    "peak": (lambda: plain({"x": "1 - u"}, {"x": 0}, "0", objective={"running": "u^2", "peak": "x"}), 3 / 4),
    "unstable": (lambda: plain({"x": "x + u"}, {"x": 1}, "x^2 + u^2", end=12, bound=5), 1 + np.sqrt(2)),
}


HARD_TO_SHOOT = ("corner", "unstable")


@pytest.mark.parametrize(
    ("name", "solver"),
    [(name, "direct") for name in KNOWN] + [(x, "collocation") for x in KNOWN if x not in HARD_TO_SHOOT],
)
def test_closed_forms(name, solver):
    study, cost = KNOWN[name]
    problem = pose(study())
    solution = solve(problem, Method(solver), usual_starts(problem)[:1])
    assert solution.outcome.cost == pytest.approx(cost, rel=3e-5)
    assert solution.method == ("collocation" if name in HARD_TO_SHOOT or solver != "direct" else "shooting")


def test_shooting_does_not_pass_off_what_it_cannot_solve():
    with pytest.raises(ComputationError, match="Shooting does not"):
        solve(problem := pose(KNOWN["unstable"][0]()), Method("shooting"), usual_starts(problem)[:1])
    plan = optimal_control(KNOWN["corner"][0](), solver="shooting")
    assert plan.cost == pytest.approx(2 / 3, rel=2e-3)
    assert "stalled" in " ".join(plan.warnings)


def test_a_cost_that_can_be_brought_to_nothing():
    solution = solve(problem := pose(plain({"x": "u"}, {"x": 1}, "0", "x^2")), Method(), usual_starts(problem)[:1])
    assert solution.method == "shooting"
    assert solution.outcome.cost < 1e-12


def test_the_lowest_peak_for_a_budget():
    # Molina and Rapaport: the peak with no control, over 1 + gamma × budget.
    tables = {"objective": {"peak": "I"}, "limits": {"budget": {"total": "u", "max": 15}}, "u": {"max": 1}}
    plan = optimal_control(distancing(**tables))
    assert plan.cost == pytest.approx((1 - (1 + np.log(3 * 0.999)) / 3) / 2.5, rel=1e-4)
    assert plan.verified_cost == pytest.approx(plan.cost, rel=1e-5)
    assert "integral over time is 1" in plan.attachments()["conditions.txt"]


def test_a_bang_bang_plan_gets_past_a_near_optimum():
    # IPOPT finds 683.3406. Vaccinating the seniors for one more period is a local optimum, at 683.396.
    problem = pose(example("vaccine-ages"))
    assert solve(problem, Method("shooting"), usual_starts(problem)[2:3]).outcome.cost == pytest.approx(
        683.3406, rel=1e-5
    )


def test_a_plan_works_around_events():
    # x doubles at t = 1, so effort before then counts twice: u is 2k and then k, with 5k = 2.
    events, limits = {"double": {"at": 1, "set": {"x": "2 * x"}}}, {"gone": {"final": "x", "max": 0}}
    plan = optimal_control(plain({"x": "-u"}, {"x": 1}, "u^2", end=2, events=events, limits=limits))
    assert plan.cost == pytest.approx(4 / 5, rel=1e-5)
    assert np.interp([0.5, 1.5], plan.time, plan.controls["u"]) == pytest.approx([0.8, 0.4], rel=1e-4)
    assert "not derived" in plan.conditions[0].text
    with pytest.raises(InputError, match=r"\[events\] e: no plan can be made around an event with a condition"):
        optimal_control(plain({"x": "-u"}, {"x": 1}, "u^2", events={"e": {"when": "x < 0.5", "set": {"x": 1}}}))


@pytest.mark.parametrize("solver", ["sweep", "shooting", "collocation"])
def test_a_plan_from_an_equilibrium(solver):
    # From x = 2, with y = x - 2: y' = u - y, and the cost of u² + y(1) is least at u = -exp(t - 1) / 2.
    study = plain({"x": "2 - x + u"}, {"x": 0.1}, "u^2", "x", time={"end": 1, "equilibrium": True})
    assert solve(pose(study), Method(solver)).outcome.cost == pytest.approx(2 - (1 - np.exp(-2)) / 8, rel=1e-5)


def test_stages_are_shown_as_their_sum():
    plan = optimal_control(distancing(u={"every": 50}, stages={"recovery": 3}))
    assert list(plan.states) == ["S", "I", "R"]
    assert sum(plan.states.values()) == pytest.approx(1)
    assert plan.infections_averted["I"] == pytest.approx(plan.states["S"][-1] - plan.states_uncontrolled["S"][-1])


def test_threads_solve_side_by_side_and_leave_standard_error_alone():
    problem, stream, seen = pose(KNOWN["singular arc"][0]()), sys.stderr, set()
    with ThreadPoolExecutor(3) as pool:
        methods = map(Method, ("collocation", "collocation", "shooting"))
        futures = [pool.submit(solve, problem, method, usual_starts(problem)[:1]) for method in methods]
        while wait(futures, timeout=0.002).not_done:
            seen.add(sys.stderr)
    assert [future.result().outcome.cost for future in futures] == pytest.approx([1 / 3] * 3, rel=3e-5)
    assert seen == {stream}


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
