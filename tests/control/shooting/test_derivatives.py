"""The two passes, against the adaptive integrator and against differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episwarm import Study
from episwarm.control.problem import pose
from episwarm.control.replay import Replay
from episwarm.control.schedule import Grid, even_edges
from episwarm.control.shooting.evaluation import Shooter
from episwarm.control.shooting.programme import Programme
from episwarm.control.shooting.pullback import pullback
from episwarm.control.shooting.refinement import split
from episwarm.model.calculus import jacobian
from episwarm.model.graph import apply, const, symbol
from episwarm.model.program import evaluate

LEAVES = st.sampled_from([symbol("x"), symbol("y"), const(0.7)])
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(apply, st.sampled_from(["add", "sub", "mul", "min", "max"]), inner, inner)
        | st.builds(apply, st.sampled_from(["sin", "tanh", "neg", "abs"]), inner)
        | st.builds(lambda a, b: a / (1 + b * b), inner, inner)
        # The branch that is not taken is undefined.
        | st.builds(lambda a, b: apply("where", apply("lt", 0.1, a), apply("sqrt", a) * b, b), inner, inner)
    ),
    max_leaves=8,
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(EXPRESSIONS, min_size=2, max_size=2), st.floats(-2, 2), st.floats(-2, 2))
def test_reverse_mode_agrees_with_forward_mode(roots, x, y):
    forward = [[row.get(name, const(0)) for name in "xy"] for row in jacobian(roots, "xy")]
    wanted = [2, -3] @ np.array([evaluate(row, {"x": x, "y": y}) for row in forward])
    assert evaluate(pullback(roots, [const(2), const(-3)], "xy"), {"x": x, "y": y}) == pytest.approx(wanted, abs=1e-9)


@pytest.fixture(scope="module")
def programme():
    """Ten groups with an uneven matrix, a curve, both kinds of control, events, and each kind of measure."""
    contacts = np.random.default_rng(0).random((10, 10)) / 5
    study = Study.from_dict(
        {
            "time": {"end": 12},
            "groups": {"names": list("abcdefghij")},
            "flows": {"infection": "S -> I : b * (1 - u) * S * (C @ I)", "recovery": "I -> : (0.3 + w) * I"},
            "initial": {"S": 0.95, "I": 0.05},
            "parameters": {"C": contacts.tolist(), "b": {"knots": [0, 5, 12], "value": [0.8, 1.2, 0.7]}},
            "controls": {"u": {"min": 0, "max": 1}, "w": {"min": 0, "max": 1, "every": 4, "start": 1}},
            "events": {
                "jabs": {"at": 2, "every": 5, "set": {"S": "S * (1 - w / 2)"}},
                "visitors": {"at": 7, "set": {"I": "I + S / 50"}},
            },
            "objective": {"running": "sum(I) + u^2", "final": "sum(S^2)", "peak": "sum(I)"},
            "limits": {"staff": {"peak": "w * sum(I)", "max": 1}, "cases": {"total": "sum(infection)", "min": 1}},
        }
    )
    problem = pose(study)
    grid = Grid(problem, even_edges(problem, 6), (0, 1))
    return Programme(Shooter(problem, grid, split(grid.edges, 40)), np.ones(2), np.zeros((2, 2)), 1.0)


def some_unknowns(grid):
    return np.clip(np.random.default_rng(1).uniform(0.1, 0.6, grid.size), *grid.ranges.T[:2])


def test_the_forward_pass_agrees_with_the_adaptive_integrator(programme):
    shooter, unknowns = programme.shooter, some_unknowns(programme.shooter.grid)
    wanted, outputs = Replay(shooter.problem, shooter.grid.schedule(unknowns)).outcome(), shooter.outputs(unknowns)
    for measure in shooter.problem.decisive:
        assert outputs[shooter.rows(measure)].max() == pytest.approx(wanted.measured[measure], rel=2e-6)


def test_the_derivatives_agree_with_differences(programme):
    grid, multipliers = programme.shooter.grid, np.random.default_rng(2).random(len(programme.owner)) / 100
    unknowns, free = some_unknowns(grid), np.flatnonzero(grid.ranges[:, 1] > grid.ranges[:, 0])
    values, direction = programme.at(unknowns), np.zeros(grid.size)
    direction[free] = np.random.default_rng(3).normal(0, 1e-4, len(free))
    ahead, behind = programme.at(unknowns + direction), programme.at(unknowns - direction)
    before, now, after = (one.cost + multipliers @ one.rows for one in (behind, values, ahead))
    slopes, hessian = programme.derivatives(values, multipliers, free, np.ones(grid.size))
    assert programme.gradient(values, multipliers) @ direction == pytest.approx((after - before) / 2, rel=1e-6)
    assert slopes @ direction[free] == pytest.approx((ahead.rows - behind.rows) / 2, abs=1e-9)
    assert direction[free] @ hessian @ direction[free] == pytest.approx(after - 2 * now + before, rel=1e-4)
