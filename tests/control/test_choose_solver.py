import numpy as np
import pytest
from control.problems import distancing, example, plain, regulator

from episwarm import ComputationError, InputError
from episwarm.control import choose_solver
from episwarm.control.choose_solver import Method, choose, solve
from episwarm.control.problem import pose
from episwarm.control.schedule import Draft, resting, usual_starts

STEPS = {"b": {"knots": [0, 33, 90], "value": [0.3, 0.4, 0.2], "shape": "step"}}
BOTH = {
    "influenza": lambda: example("flu-control"),
    "zika": lambda: example("zika"),
    "quartic": lambda: distancing("100 * I + 10 * u^4"),
    "periods": lambda: distancing(u={"every": 7, "start": 10}),
    "switches": lambda: distancing(beta="b * where(t > 50.3, 0.8, 1) * (1 + cos(t / 9) / 5)", parameters=STEPS),
    "cross terms": lambda: plain(
        {"x": "u + 2 * w - x", "y": "x - w"}, {"x": 1, "y": 2}, "x^2 + u^2 + w^2 + 1.9 * u * w", "3 * y^2", 5, "uw", 1
    ),
}


@pytest.mark.parametrize("name", BOTH)
def test_the_solvers_agree(name):
    problem = pose(BOTH[name]())
    solvers = ("sweep", "shooting", "collocation")[: 2 if name in ("influenza", "zika") else 3]  # IPOPT is slow there.
    swept, *others = (solve(problem, Method(solver), usual_starts(problem)[2:3]) for solver in solvers)
    times = np.linspace(*problem.span, 997)
    for direct in others:
        assert swept.outcome.cost == pytest.approx(direct.outcome.cost, rel=1e-5)
        assert np.abs(swept.draft.schedule.at(times) - direct.draft.schedule.at(times)).mean() < 2e-3


@pytest.mark.parametrize(
    ("study", "solver", "why"),
    [
        (distancing(), "sweep", "quadratic in each control"),
        (distancing("I + u"), "direct", "linear in u"),
        (distancing("I + A * u^2", weights={"A": 0}), "direct", "linear in u"),
        (distancing("I + exp(u)"), "direct", "not quadratic in u"),
        (distancing("I + u^2 + abs(u - 0.1)"), "direct", "corner"),
        (distancing(limits={"budget": {"total": "u", "max": 1}}), "direct", "limits (budget)"),
    ],
)
def test_auto_says_which_and_why(study, solver, why):
    chosen, reason = choose(pose(study), Method())
    assert chosen == solver
    assert why in reason


def test_the_sweep_refuses_what_it_cannot_solve():
    with pytest.raises(InputError, match=r"linear in u.*--solver direct"):
        choose(pose(distancing("I + u")), Method("sweep"))
    with pytest.raises(InputError, match="Did you mean 'semi-implicit'"):
        Method(scheme="semi_implicit")


def test_auto_turns_to_the_direct_solver_on_a_stiff_model():
    # x follows y at once, so this is the plain regulator.
    problem = pose(plain({"x": "1e7 * (y - x)", "y": "u"}, {"x": 1, "y": 1}, "x^2 + u^2"))
    solution = solve(problem, Method(), usual_starts(problem)[:1])
    assert (solution.method, solution.reason) == ("collocation", "the sweep did not converge")
    assert solution.outcome.cost == pytest.approx(np.tanh(1), rel=1e-5)


def test_a_cost_that_simulation_does_not_bear_out_is_never_reported(monkeypatch):
    problem = pose(regulator())
    start = usual_starts(problem)[2]
    monkeypatch.setattr(choose_solver, "sweep", lambda *_: iter([(Draft(start, 0.5, 0, 1, (0.5,)), True)] * 9))
    with pytest.raises(ComputationError, match="does not hold up when it is simulated"):
        solve(problem, Method("sweep"))


def test_ctrl_c_keeps_the_latest_draft(monkeypatch):
    problem = pose(regulator())

    def drafts(*_):
        yield Draft(resting(problem), 1.0, 0.5, 1, (1.0,)), False
        raise KeyboardInterrupt

    monkeypatch.setattr(choose_solver, "sweep", drafts)
    solution = solve(problem, Method())
    assert solution.interrupted
    assert solution.outcome.cost == pytest.approx(1)
