"""Switches on states, compartments that empty, and calendars, against closed forms."""

import numpy as np
import pytest
from kernel.systems import both, event, parsed, system
from numpy.testing import assert_allclose

from episwarm.kernel.ode.methods import RODAS
from episwarm.kernel.solver import TIGHT, USUAL, Solver, solve_one

DOSES = "where(S > 0, d, 0)"


def test_an_empty_compartment_gives_out_what_comes_in_until_more_comes_than_it_can():
    model = system({"S": f"10 * t - {DOSES}", "V": DOSES}, [420, 0], ["d"], outputs=parsed("S", "V", DOSES))
    expected = [[420, 0, 0, 500], [0, 740, 920, 1920], [100, 80, 100, 100]]  # empty from t = 6 to 10
    for found in both(model, [0, 8, 10, 20], d=100):
        assert_allclose(found, expected, rtol=1e-8, atol=1e-6)
    doses = np.linspace(100, 5000, 21)[:, None]
    assert_allclose(Solver(model, np.array([0, 9.0]), {})(doses).values[:, 1, -1], 420 + 405, rtol=1e-6)


def test_doses_pass_down_an_order_of_priority():
    first, second = "where(A > 0, 10, 0)", "where(A <= 0 and B > 0, 10, 0)"
    third = "where(A > 0, 0, where(B > 0, 0, 10))"
    model = system({"B": f"2 - {second}", "A": f"1 - {first}", "C": third}, [50, 90, 0])
    for found in both(model, [0, 10, 15, 30]):  # A is empty at 10, and B, then 70, at 20.
        assert_allclose(found, [[50, 70, 35, 0], [90, 0, 0, 0], [0, 0, 0, 70]], atol=1e-6)


def test_an_event_refills_an_empty_compartment():
    events = (event({"S": "S + 30"}, at=[10], every=10), event({"n": "n + 1"}, when="S <= 0"))
    model = system({"S": f"1 - {DOSES}", "V": DOSES, "n": 0}, [30, 0, 0], ["d"], events=events)
    for found in both(model, [0, 7, 32, 39], d=11):
        assert_allclose(found, [[30, 0, 10, 0], [0, 37, 142, 159], [0, 1, 3, 4]], atol=1e-6)


@pytest.mark.parametrize("rtol", [USUAL, TIGHT])
def test_a_level_that_moves_is_followed_however_the_switch_enters(rtol):
    rate = "1 / where(x > 2 + sin(t), -0.2, 0.5)"
    model, times = system({"x": rate}, [0]), np.array([0, 10, 50.0])
    assert_allclose(Solver(model, times, {})(np.empty((1, 0)), rtol).values[0, 0, 1:], 2 + np.sin(times[1:]), 50 * rtol)


def test_a_guard_still_guards():
    model = system({"x": -1, "y": "where(x > 1, sqrt(x - 1), 0)"}, [5, 0])
    for found in both(model, [0, 10]):
        assert found[1, -1] == pytest.approx(16 / 3, rel=1e-7)


@pytest.mark.parametrize("power", [0.05, 0.5, 0.7])
def test_a_power_of_a_state_empties_it_for_good(power):
    model = system({"S": "-S^p", "R": "S^p"}, [1000, 0], ["p"])
    empty_at = 1000 ** (1 - power) / (1 - power)
    for found in both(model, [0, empty_at / 2, 3 * empty_at], p=power):
        assert_allclose(found[0], [1000, 1000 * 0.5 ** (1 / (1 - power)), 0], rtol=1e-7, atol=1e-6)


def test_a_whole_power_of_a_negative_state_is_left_alone():
    assert solve_one(system({"x": "x^p"}, [-1], ["p"]), np.array([0, 1.0]), {"p": 2})[0, -1] == pytest.approx(-0.5)


def test_the_stiff_method_finds_switches_too():
    model = system({"S": f"1 - {DOSES}", "y": "1e7 * (S - y)", "V": "y"}, [100, 100, 0], ["d"])
    values, ends = Solver(model, np.array([0, 30.0]), {})._run(RODAS, np.array([[11.0]]), 1e-8, effort=5)
    assert ends[0, 0] == 0
    assert_allclose(values[0, :, -1], [0, 0, 500], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("known", [{}, {"p": 91}])
def test_calendars_jump_at_the_right_times_whether_or_not_their_period_is_known(known):
    rates = {"open": "mod(t, p) < 70", "terms": "ceil(t / p)", "squares": "floor(t^2 / 250000)"}
    expected = [770, 91 * 55 + 90 * 11, 3000 - 500 * (1 + 2**0.5 + 3**0.5)]
    model, times = system(rates, [0, 0, 0], ["p"]), np.array([0, 1000.0])
    assert_allclose(Solver(model, times, known)(np.array([[91.0]])).values[0, :, -1], expected, rtol=1e-10)
    assert_allclose(both(model, times, p=91)[1][:, -1], expected, rtol=1e-8)
