import numpy as np
import pytest
from scipy.linalg import expm

from episwarm.kernel import solver as solver_module
from episwarm.kernel.codegen.lanes import Code
from episwarm.kernel.codegen.machine import Compiled, host
from episwarm.kernel.ode.sparse_lu import eliminate, factorise
from episwarm.kernel.ode.stiffness import is_sparse_enough
from episwarm.kernel.solver import Solver
from episwarm.model.graph import const, matvec, symbol
from episwarm.model.system import System


@pytest.mark.parametrize(("size", "density"), [(1, 1), (5, 0.4), (12, 1), (40, 0.03), (90, 0.04), (70, 0)])
def test_solves_as_numpy_does_whether_written_out_or_in_loops(size, density):
    rng = np.random.default_rng(size)
    matrix, right = rng.standard_normal((size, size)) * (rng.random((size, size)) < density), rng.random(size)
    places = [(int(i), int(j)) for i, j in np.argwhere(matrix)]
    code = Code(host().lanes, buffers=2, counts=0)
    entries, vector = code.array(len(places)), code.array(size)
    for array, buffer in zip((entries, vector), code.buffers, strict=True):
        for i in code.range(array.size):
            array[i] = buffer[i]
    factorise(code, size, places, entries, code.number(9.0)).solve(vector)
    for i in code.range(size):
        code.buffers[1].scatter([i] * code.width, 1, 0, vector[i])
    found = right.copy()
    Compiled(code, host())([np.append(matrix[matrix != 0], 0), found], [])
    assert found == pytest.approx(np.linalg.solve(9 * np.eye(size) - matrix, right), rel=1e-10)


def test_a_hub_is_eliminated_last_so_that_nothing_fills_in():
    spokes = tuple(place for i in range(1, 200) for place in ((0, i), (i, 0)))
    plan = eliminate(spokes, 200)
    assert (len(plan.slots), plan.operations) == (200 + len(spokes), 199)


def chain(size, speed):
    """Diffusion along a row of cells, which leaks from the first."""
    names = tuple(f"x{i}" for i in range(size))
    matrix = np.eye(size, k=1) + np.eye(size, k=-1)
    matrix -= np.diag(matrix.sum(axis=0))
    rates = [speed * rate for rate in matvec(matrix, list(map(symbol, names)))]
    rates[0] -= 30 * symbol("x0")
    first = tuple(map(const, np.linspace(1, 2, size)))
    return System(names, tuple(rates), first, ("speed",), outputs=tuple(map(symbol, names))), matrix


def test_a_large_stiff_system_stays_in_the_kernel(monkeypatch):
    monkeypatch.setattr(solver_module, "solve_with_scipy", None)
    system, matrix = chain(80, symbol("speed"))
    speeds = np.array([[1.0], [1e4], [1e7]])
    found = Solver(system, np.array([0, 5.0]), {})(speeds, 1e-8)
    for [speed], values in zip(speeds, found.values, strict=True):
        exact = expm(5 * (speed * matrix - np.diag(30 * (np.arange(80) == 0)))) @ np.linspace(1, 2, 80)
        assert values[:, -1] == pytest.approx(exact, rel=1e-6)
    assert found.steps.max() < 1000


def test_a_large_dense_system_is_left_to_scipy():
    names = tuple(f"x{i}" for i in range(200))
    assert not is_sparse_enough(matvec(np.ones((200, 200)), list(map(symbol, names))), names)
    assert is_sparse_enough(chain(200, const(1))[0].rates, names)


def test_a_stiff_lane_hands_over_early_and_a_long_one_does_not():
    x, y = symbol("x"), symbol("y")
    rates = (symbol("turn") * y - symbol("decay") * (x - 1), -symbol("turn") * x)
    system = System(("x", "y"), rates, (const(0), const(1)), ("turn", "decay"), outputs=(x,))
    solver = Solver(system, np.array([0, 100.0]), {})
    _, ends = solver._run(solver_module.DORMAND_PRINCE, np.array([[0.1, 1e4], [2, 0]]), 5e-6, hasty=True)
    assert ends[0, 0] == solver_module.Status.OUT_OF_STEPS
    assert ends[0, 2] < 100
    assert ends[1, 0] == solver_module.Status.SOLVED
    assert ends[1, 2] > 500
