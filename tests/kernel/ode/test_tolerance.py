import numpy as np
import pytest
from kernel.systems import both, system
from numpy.testing import assert_allclose

from episwarm.kernel.solver import USUAL, Solver, solve_one

# I = exp(t² / 2 - 20 t) falls to 1e-87 and is back at 1 when t = 40.
TROUGH = system({"I": "(x - depth) * I", "x": 1, "R": "I"}, [1, 0, 0], ["depth"])


def test_a_state_comes_back_from_a_deep_trough_on_time():
    for found in both(TROUGH, [0, 20, 40], depth=20):
        assert_allclose(found[0], [1, np.exp(-200), 1], rtol=1e-5)
    found = Solver(TROUGH, np.array([0, 40.0]), {})(np.array([[20], [20.1], [19.9]]), USUAL).values[:, 0, -1]
    assert_allclose(found, np.exp([0, -4, 4]), rtol=5e-3)


def test_a_stiff_model_comes_back_too():
    model = system({"I": "(y - 20) * I", "x": 1, "y": "1e9 * (x - y)"}, [1, 0, 0])
    assert solve_one(model, np.array([0, 40.0]), {})[0, -1] == pytest.approx(1, rel=1e-5)


def test_a_solve_that_carries_on_inside_a_trough_keeps_its_digits():
    inputs = np.array([[20, np.exp(-150), 10, 1]])
    found = Solver(TROUGH.resumed(), np.array([10, 20.0]), {})(inputs, 1e-8).values[0, 0, -1]
    assert found / np.exp(-200) == pytest.approx(1, rel=1e-5)


def test_tails_are_kept_when_asked_for():
    found = solve_one(system({"I": "-I", "R": "I"}, [1, 0]), np.array([0, 300.0]), {}, tails=True)
    assert found[0, -1] / np.exp(-300) == pytest.approx(1, rel=1e-6)
