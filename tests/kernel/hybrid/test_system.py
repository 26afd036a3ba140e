"""Events, against closed forms."""

import numpy as np
import pytest
from kernel.systems import both, event, parsed, system
from numpy.testing import assert_allclose

from episwarm import ComputationError, InputError
from episwarm.kernel.ode.integrator import Status
from episwarm.kernel.solver import TIGHT, Integrator, Solver, solve_one
from episwarm.model.graph import symbol


def test_an_event_at_an_output_time_comes_before_the_report():
    events = (event({"x": "x + 1"}, at=[0, -1, 0.3]), event({"y": "y + x"}, at=["0.1"], every="0.1"))
    for found in both(system({"x": 0, "y": 0}, [0, 0], events=events), [0, 0.3, 0.55]):
        assert found.tolist() == [[1, 2, 2], [0, 4, 8]]


def test_one_event_sets_all_at_once_and_others_follow_in_order_then_in_cascade():
    events = (
        event({"z": "10 * z + 3"}, when="z == 12"),
        event({"x": "y", "y": "x", "z": "10 * z + 1"}, at=[1]),
        event({"z": "10 * z + x"}, when="t >= 1"),
    )
    for found in both(system({"x": 0, "y": 0, "z": 0}, [1, 2, 0], events=events), [0, 2]):
        assert found[:, -1].tolist() == [2, 1, 123]


def test_a_condition_that_holds_at_the_start_fires_only_if_asked():
    events = (event({"a": "a + 1"}, when="x < 5"), event({"b": "b + 1"}, when="x < 5", at_start=True))
    for found in both(system({"x": 1, "a": 0, "b": 0}, [0, 0, 0], events=events), [0, 10]):
        assert found[1:].tolist() == [[0, 0], [1, 1]]


SAWTOOTH = system(
    {"x": "r * x", "n": 0, "m": 0, "last": 0, "late": 0},
    [1, 0, 0, 100, 0],
    ["r", "first"],
    events=(
        event({"x": "x / 2", "n": "n + 1", "last": "t"}, when="x > 2"),
        event({"m": "m + 1"}, at=["first"], every=1),
        event({"m": "m + 100"}, when="t > 3"),
        event({"m": "m + 10000"}, when="t >= 4"),
        event({"late": "late + 1"}, when="t > last + 0.1"),
    ),
)


def sawtooth(r, first, end):
    period = np.log(2) / r
    n = end // period
    m = 10100 + np.floor(end - first) + 1
    return [np.exp(r * end) / 2**n, n, m, n * period, (end - 0.1) // period]


def test_each_lane_has_its_own_events():
    inputs = np.random.default_rng(0).uniform([0.2, 0], [3, 9], (37, 2))
    found = Solver(SAWTOOTH, np.array([0, 10.0]), {})(inputs, TIGHT).values[:, :, -1]
    assert_allclose(found, np.transpose(sawtooth(*inputs.T, 10)), rtol=1e-8)
    assert_allclose(both(SAWTOOTH, [0, 10], r=1.1, first=2)[1][:, -1], sawtooth(1.1, 2, 10), rtol=1e-7)
    fixed = solve_one(SAWTOOTH, np.array([0, 10.0]), {"r": 1.1, "first": 2}, Integrator("rk4", 0.05))
    assert_allclose(fixed[:, -1], sawtooth(1.1, 2, 10), rtol=1e-5)


def test_a_solve_that_is_split_anywhere_loses_no_event_and_repeats_none():
    inputs = np.array([[1.1, 0], [0.3, 2], [2, 0.5]])
    times = np.array([0, 0.5, np.log(2) / 1.1, 2, 3, 4, 4 + 1e-14, 7.5, 10])
    states = Solver(SAWTOOTH, times[:1], {})(inputs, TIGHT).values[:, :, 0]
    solver = Solver(SAWTOOTH.resumed(), times, {})
    for leg in range(len(times) - 1):
        states = solver.leg(leg)(np.hstack([inputs, states]), TIGHT).values[:, :, -1]
    assert_allclose(states, np.transpose(sawtooth(*inputs.T, 10)), rtol=1e-8)


def test_a_condition_that_holds_only_briefly_is_seen():
    model = system({"x": 1, "n": 0}, [0, 0], events=(event({"n": "x"}, when="(x - 77)^2 < 1e-4"),))
    for found in both(model, [0, 1000]):
        assert found[1, -1] == pytest.approx(76.99)


def test_pruning_and_rewriting_reach_the_events():
    events = (event({"x": "x + k", "idle": 1}, when="clock > 1"),)
    model = system({"x": 0, "clock": 1, "idle": 0}, [0, 0, 0], ["k"], events=events, outputs=parsed("x"))
    changed = model.rewritten({symbol("k"): parsed("5 * t")[0]}).pruned()
    assert changed.states == ("x", "clock")
    assert solve_one(changed, np.array([0, 2.0]), {"k": 1})[0, -1] == pytest.approx(5)
    with pytest.raises(InputError, match="must be constant"):
        both(SAWTOOTH.rewritten({symbol("first"): symbol("t")}), [0, 1], r=1, first=1)


def test_events_that_cannot_be_run_fail():
    endless = system({"x": 0}, [0], events=(event({"x": 1}, when="x == 0", at_start=True), event({"x": 0}, when="x")))
    with pytest.raises(ComputationError, match="set each other off"):
        solve_one(endless, np.array([0, 1.0]), {})
    model = system({"x": 0}, [0], ["p"], events=(event({"x": "x + 1"}, at=[0.5], every="p"),))
    status = Solver(model, np.array([0, 1.0]), {})(np.array([[0], [-1], [1e-12], [0.2]])).status
    assert status.tolist() == [Status.FAILED] * 3 + [Status.SOLVED]
