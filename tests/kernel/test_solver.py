from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from kernel.systems import system
from scipy.integrate import solve_ivp

from episwarm import ComputationError
from episwarm.kernel.codegen.machine import Target, host
from episwarm.kernel.hybrid.system import hybrid
from episwarm.kernel.ode.integrator import Status, compile_integrator
from episwarm.kernel.ode.methods import DORMAND_PRINCE, RODAS
from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.kernel.solver import TIGHT, Integrator, Solver, solve_one
from episwarm.model.graph import symbol
from episwarm.model.system import Curve

TIMES = np.linspace(0, 10, 6)


SIR = system({"S": "-b * S * I", "I": "b * S * I - g * I"}, [0.99, 0.01], ["b", "g"])
FORMS = ["{p} * {a}", "{p} * {a} * {b}", "{p} * {a} / (1 + {b})", "{p} * {a} * exp(-{b})", "{p} * {a} * (1 + sin(t))"]


def random_model(seed, size):
    """Random flows, as a system and as a Python function that shares no code with it."""
    rng = np.random.default_rng(seed)
    names = [f"x{i}" for i in range(size)]
    rates = dict.fromkeys(names, "0")
    for _ in range(2 * size):
        a, b = rng.choice(names, 2, replace=False)
        rate = rng.choice(FORMS).format(p=rng.choice(["p", "q"]), a=a, b=rng.choice(names))
        rates[a], rates[b] = f"{rates[a]} - {rate}", f"{rates[b]} + {rate}"
    code = compile(f"[{', '.join(rates.values())}]", "rates", "eval")
    initial = rng.random(size)

    def by_scipy(p, q):
        def slope(t, y):
            return eval(
                code, {"exp": np.exp, "sin": np.sin, "t": t, "p": p, "q": q, **dict(zip(names, y, strict=True))}
            )

        return solve_ivp(slope, (0, 10), initial, "DOP853", t_eval=TIMES, rtol=1e-11, atol=1e-13).y

    return system(rates, initial, ["p", "q"]), by_scipy


TARGETS = [*(replace(host(), lanes=lanes) for lanes in (1, 2, 4, 16)), host(), Target(2), Target(4)]


@pytest.mark.parametrize(("seed", "target"), list(enumerate(TARGETS)))
@pytest.mark.parametrize("size", [3, 30])
def test_agrees_with_scipy_on_random_models(seed, target, size):
    model, by_scipy = random_model(seed, size)
    inputs = np.random.default_rng(seed).uniform(0.1, 1, (target.lanes + 3, 2))  # fills no whole vector
    found = Solver(model, TIMES, {}, target=target)(inputs, 1e-9).values
    for row in (0, -1):
        np.testing.assert_allclose(found[row], by_scipy(*inputs[row]), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("size", [4, 14])
def test_the_stiff_method_agrees_with_scipy(size):
    model, by_scipy = random_model(size, size)
    values, ends = Solver(model, TIMES, {})._run(RODAS, np.array([[0.7, 0.4]]), 1e-9, effort=5)
    assert ends[0, 0] == Status.SOLVED
    np.testing.assert_allclose(values[0], by_scipy(0.7, 0.4), rtol=1e-6, atol=1e-9)


def test_a_candidate_does_not_depend_on_its_neighbours(monkeypatch):
    inputs = np.random.default_rng(0).uniform(0.1, 5, (1203, 2))
    inputs[::7] = [np.nan, 1]
    inputs[1::50], inputs[2::50], inputs[3::50] = [1, np.inf], [2, 1e7], [1, -1e3]
    solver = Solver(SIR, TIMES, {})
    together = solver(inputs)
    alone = np.concatenate([solver(row[None]).values for row in inputs[:120]])
    assert np.array_equal(together.values[:120], alone, equal_nan=True)
    assert together.status[:5].tolist() == [Status.FAILED, Status.FAILED, Status.SOLVED, Status.FAILED, Status.SOLVED]
    for threads in ("1", "3"):
        monkeypatch.setenv("EPISWARM_THREADS", threads)
        assert np.array_equal(solver(inputs[::-1]).values[::-1], together.values, equal_nan=True)


@pytest.mark.parametrize(("name", "order"), [("euler", 1), ("rk4", 4)])
def test_fixed_steps_converge_at_their_order(name, order):
    model, exact = system({"x": "x * cos(t)"}, [1]), np.exp(np.sin(TIMES))
    coarse, fine = (np.abs(solve_one(model, TIMES, {}, Integrator(name, h))[0] - exact).max() for h in (0.02, 0.01))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("size", [2, 26])
def test_stiff_systems_are_solved_in_the_kernel_or_by_scipy(size):
    model = system({"x": "-x", **{f"y{i}": f"1e8 * (x - y{i})" for i in range(1, size)}}, [1] + [0] * (size - 1))
    np.testing.assert_allclose(solve_one(model, TIMES, {})[-1, 1:], np.exp(-TIMES[1:]), rtol=1e-6)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("where(t >= 250.3 and t < 250.4, 5, 0)", 0.5),
        ("5 * (abs(t - when) < 0.05)", 0.5),
        ("where(when < t < when + 0.1, 5, 0)", 0.5),
        ("10 * max(0, 1 - abs(t - when) / 0.05)", 0.5),
        ("where((t - when)^2 < 0.0025, 5, 0)", 0.5),
        ("5 * exp(-((t - when) / 0.05)^2)", 0.25 * np.sqrt(np.pi)),
        ("where(sin(t / 10) > 0.99999, 1, 0)", 7 * 20 * np.arccos(0.99999)),
    ],
)
def test_no_step_passes_over_a_brief_event(rate, area):
    model, times = system({"x": f"-({rate}) * x"}, [1], ["when"]), np.array([0, 400.0])
    assert solve_one(model, times, {"when": 123.45})[0, -1] == pytest.approx(np.exp(-area), rel=1e-7)
    assert solve_with_scipy(model, times, {"when": 123.45}).values[0, -1] == pytest.approx(np.exp(-area), rel=1e-7)


def test_each_lane_stops_at_its_own_switch():
    model, when = system({"x": "where(t > when, 1, 0)"}, [0], ["when"]), np.array([-1, 0, 1e-20, 2, 3.3, 9.99, 10, 11])
    found = Solver(model, TIMES, {})(when[:, None]).values[:, 0, -1]
    np.testing.assert_allclose(found, np.clip(10 - when, 0, 10), atol=1e-11)


@pytest.mark.parametrize(("shape", "areas"), [("linear", [0, 2.25, 4, 5.75, 6, 6]), ("step", [0, 2, 2, 4, 6, 6])])
def test_curves_and_integrals(shape, areas):
    curve = Curve("c", (1.0, 5.0), ("v0", "v1"), shape)
    model = system({"x": "c"}, [0], ["v0", "v1"], curves=(curve,), integrals=(symbol("c"),))
    for found in solve_one(model, TIMES, {"v0": 1, "v1": 3}), solve_with_scipy(model, TIMES, {"v0": 1, "v1": 3}).values:
        np.testing.assert_allclose(found, [np.cumsum(areas), areas], atol=1e-8)


@pytest.mark.parametrize("people", [1, 1e9])
def test_one_seed_grows_accurately_in_any_units(people):
    model = system({"I": f"3 * I * (1 - I / {people})"}, [1e-9 * people])
    exact = people / (1 + (1e9 - 1) * np.exp(-3 * TIMES))
    np.testing.assert_allclose(Solver(model, TIMES, {})(np.empty((1, 0))).values[0, 0], exact, rtol=1e-4)


def test_a_long_course_is_not_given_up():
    found = solve_one(system({"x": "y", "y": "-x"}, [1, 0]), np.array([0, 20_000.0]), {})
    assert found[0, -1] == pytest.approx(np.cos(20_000), abs=1e-4)


def test_a_blow_up_says_when():
    with pytest.raises(ComputationError, match=r"t = 1\. "):
        solve_one(system({"x": "x^2"}, [1]), TIMES, {})


def test_only_sound_arrays_reach_the_machine_code():
    solver, inputs = Solver(SIR, TIMES, {}), np.array([[3, 1], [2, 1], [4, 2]])
    expected = solver(inputs.astype(float)).values
    for odd in inputs, inputs.astype(">f8"), np.asfortranarray(inputs, "f4"), np.repeat(inputs, 2, axis=1)[:, ::2]:
        assert np.array_equal(solver(odd).values, expected)
    assert solver(np.empty((0, 2))).values.shape == (0, 2, 6)
    for wrong in np.ones(2), np.ones((2, 3)), np.ones((2, 2, 2)):
        with pytest.raises(ValueError, match="shape"):
            solver(wrong)
    with pytest.raises(TypeError, match="contiguous float64"):
        compile_integrator(hybrid(SIR, {}), DORMAND_PRINCE, host())([np.ones(8)[::2]] * 5, [1, 1, 1])


def test_threads_may_compile_and_solve_at_once():
    def decay(k):
        return Solver(system({"x": f"-{k % 3 + 1} * p * x"}, [1], ["p"]), TIMES, {})(np.full((700, 1), 0.1), TIGHT)

    with ThreadPoolExecutor(6) as pool:
        for k, found in enumerate(pool.map(decay, range(12))):
            np.testing.assert_allclose(found.values[:, 0, -1], np.exp(-(k % 3 + 1)), rtol=1e-8)
