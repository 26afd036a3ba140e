from dataclasses import replace

import numpy as np
import pytest
from kernel.systems import both, event, parsed, system
from numpy.testing import assert_allclose

from episwarm.kernel.ode.methods import RODAS
from episwarm.kernel.ode.peaks import highest
from episwarm.kernel.solver import TIGHT, USUAL, Solver

SIR = system({"S": "-b * S * I", "I": "b * S * I - I"}, [1, 1e-5], ["b"], peaks=parsed("I"))


@pytest.mark.parametrize(("rtol", "error"), [(USUAL, 2e-4), (TIGHT, 1e-7)])
def test_the_peak_of_each_lane_needs_no_output_near_it(rtol, error):
    b = np.linspace(1.5, 12, 19)
    heights, _ = highest(SIR, Solver(SIR, np.array([0, 3000.0]), {})(b[:, None], rtol).values)
    assert_allclose(heights[:, 0], 1 + 1e-5 - (1 + np.log(b)) / b, rtol=error)


def test_peaks_at_jumps_kinks_and_ends_and_in_time_alone():
    peaks = parsed("x", "min(x, 5 - x)", "-x", "t * exp(-t / 3)", "t * (t < 2.5)", "7")
    model = system({"x": 1}, [0], events=(event({"x": -2}, at=[4]),), peaks=peaks)
    for found in both(model, [0, 4, 9]):
        heights, times = highest(model, found)
        assert_allclose(heights, [4, 2.5, 2, 3 / np.e, 2.5, 7], rtol=1e-7)
        assert_allclose(times[[0, 2, 3, 4, 5]], [4, 4, 3, 2.5, 0], atol=1e-4)
        assert_allclose(found[1], [0, 4, 3], rtol=1e-9)  # Each is the highest since the output before.


def test_the_stiff_method_finds_no_false_peak():
    model = replace(system({"x": "cos(t)", "y": "1e8 * (x - y)"}, [0, 0]), peaks=parsed("y"))
    values, _ = Solver(model, np.array([0, 6.0]), {})._run(RODAS, np.empty((1, 0)), 1e-8, effort=5)
    assert_allclose(np.ravel(highest(model, values)), [1, np.pi / 2], rtol=1e-4)
    assert highest(model, values)[0] == pytest.approx(1, rel=1e-7)
