import numpy as np
import pytest
from control.problems import distancing, example, plain, regulator
from hypothesis import given, settings
from hypothesis import strategies as st

from episwarm import ComputationError, Study
from episwarm.control.choose_solver import Method, solve
from episwarm.control.problem import pose
from episwarm.control.replay import Replay
from episwarm.control.schedule import Schedule, even_edges, resting
from episwarm.control.sweep.solver import Sweeper


def on_grid(sweeper, intervals, inputs=None, tolerance=1e-7):
    problem = sweeper.problem
    grid = sweeper.grid(even_edges(problem, intervals))
    inputs = problem.inputs[None] if inputs is None else inputs
    return grid, sweeper(grid, inputs, np.tile(grid.sample(resting(problem)), (len(inputs), 1)), tolerance)


@pytest.mark.parametrize(("scheme", "order", "intervals"), [("rk4", 4, 4), ("semi-implicit", 1, 64)])
def test_each_scheme_converges_at_its_order(scheme, order, intervals):
    sweeper, errors = Sweeper(pose(regulator()), scheme), []
    for count in (intervals, 2 * intervals, 4 * intervals):
        grid, found = on_grid(sweeper, count, tolerance=1e-11)
        schedule = grid.schedule(found.unknowns[0])
        errors.append(np.abs(schedule.values[0] + np.sinh(1 - schedule.knots) / np.cosh(1)).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([order, order], abs=0.25)


def test_the_semi_implicit_step_is_the_papers():
    problem = pose(example("flu-control"))
    sweeper = Sweeper(problem, "semi-implicit")
    grid = sweeper.grid(even_edges(problem, 300))
    guess = grid.sample(Schedule(np.array([0.0, 30]), np.array([[0.2, 0.2], [0.4, 0.4]])))
    h, s, i, r = 0.1, 100, 10, 0
    s = (s + h * (30 + 0.005 * r)) / (1 + h * (0.05 * i + 0.01 + 0.2))
    i = i / (1 + h * (0.7 + 0.04 + 0.4 - 0.05 * s))
    r = (r + h * (0.2 * s + (0.7 + 0.4) * i)) / (1 + h * 0.015)
    assert sweeper(grid, problem.inputs, guess[None], 0, most=1).path[0, 1] == pytest.approx([s, i, r], rel=1e-12)


def test_the_semi_implicit_adjoint_takes_the_control_at_the_start_of_a_step():
    # x' = -u x at a cost of x + u² / 2, in one step of 1 with u from 0.2 to 0.8: λ = 1 / (1 + u) at the start.
    problem = pose(plain({"x": "-u * x"}, {"x": 1}, "x + u^2 / 2"))
    sweeper = Sweeper(problem, "semi-implicit", averaging=True)
    found = sweeper(sweeper.grid(np.array([0.0, 1])), problem.inputs, np.array([[0.2, 0.8]]), 0, most=2)
    assert found.unknowns[0, 0] == pytest.approx((0.2 + 1 / 1.2) / 2)


@given(st.floats(0.02, 50))
@settings(max_examples=20)
def test_a_regulator_costs_what_riccati_says(weight):
    _, found = on_grid(Sweeper(pose(regulator("A", weights={"A": weight}))), 64)
    assert found.cost[0] == pytest.approx(np.sqrt(weight) * np.tanh(1 / np.sqrt(weight)), rel=1e-5)


def test_a_lane_is_not_altered_by_its_neighbours():
    problem = pose(example("flu-control"))
    sweeper, inputs = Sweeper(problem), np.tile(problem.inputs, (19, 1))
    inputs[:, problem.dynamics.inputs.index("A2")] = np.geomspace(0.1, 1000, 19)
    inputs[3] = np.nan
    together, alone = on_grid(sweeper, 100, inputs, 1e-5)[1], on_grid(sweeper, 100, inputs[[17]], 1e-5)[1]
    assert np.isinf(together.cost[3])
    assert (np.delete(together.residual, 3) <= 1e-5).all()
    assert np.array_equal(together.unknowns[17], alone.unknowns[0])


def test_it_converges_where_plain_averaging_cycles():
    problem = pose(distancing())
    assert solve(problem, Method("sweep")).outcome.cost == pytest.approx(418.019, rel=1e-5)
    with pytest.raises(ComputationError, match=r"Plain averaging does not converge.*Drop --averaging"):
        solve(problem, Method(averaging=True))


def test_plain_averaging_works_on_a_gentle_problem():
    assert solve(pose(regulator()), Method(averaging=True)).outcome.cost == pytest.approx(np.tanh(1), rel=1e-6)


def test_a_best_control_far_from_rest_is_found_as_closely():
    study = plain({"x": "u - 100"}, {"x": 1}, "x^2 + (u - 100)^2", bound=200)
    assert solve(pose(study), Method("sweep")).outcome.cost == pytest.approx(np.tanh(1), rel=1e-6)


def test_the_adjoint_gradient_agrees_with_finite_differences(monkeypatch):
    """Zika divides by the sum of four states, which the paper's adjoints take for a constant."""
    problem = pose(example("zika"))
    sweeper, seen = Sweeper(problem), []
    compiled = sweeper._compiled
    monkeypatch.setattr(sweeper, "_compiled", lambda buffers, counts: seen.append(buffers) or compiled(buffers, counts))
    grid = sweeper.grid(even_edges(problem, 500))
    knots = np.linspace(0, 100, 6)
    base, direction = np.array([[0.05, 0.02, 0.04, 0.01, 0.03, 0.02]]), np.array([[1, -0.5, 0.3, 1, -1, 0.5]])
    sweeper(grid, problem.inputs, grid.sample(Schedule(knots, base))[None], 0, most=1)
    gradient = seen[0][7][:, 0]
    step = (grid.sample(Schedule(knots, base + 1e-5 * direction)) - grid.sample(Schedule(knots, base))) / 1e-5
    ahead, behind = (Replay(problem, Schedule(knots, base + e * direction)).outcome().cost for e in (1e-5, -1e-5))
    assert gradient @ step == pytest.approx((ahead - behind) / 2e-5, rel=1e-5)


def test_a_start_keeps_to_its_own_basin():
    """Holding the epidemic down costs less than letting it run, but a long first step leaps past that plan."""
    seir = {"infection": "S -> E : 5 * g * (1 - u) * S * I", "onset": "E -> I : E / 3", "recovery": "I -> : g * I"}
    study = Study.from_dict(
        {
            "time": {"end": 150},
            "flows": seir | {"vaccination": "S -> : v * S"},
            "initial": {"S": 1, "E": 0, "I": 1.85e-5},
            "parameters": {"g": 0.17},
            "controls": {"u": {"min": 0, "max": 0.9}, "v": {"min": 0, "max": 0.01}},
            "objective": {"running": "10.18 * I + u^2 + 1000 * v^2"},
        }
    )
    solution = solve(pose(study), Method("sweep"))
    assert solution.outcome.cost < 0.99 * max(solution.draft.optima)
