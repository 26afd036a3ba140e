import numpy as np
import pytest
from kernel.systems import both, system
from numpy.testing import assert_allclose

from episwarm.kernel.hybrid.system import hybrid


@pytest.mark.parametrize("drain", ["3 * sqrt(I)", "where(I > 0, 30, 0)"])
def test_an_emptied_state_does_not_grow_below_zero(drain):
    for found in both(system({"I": f"0.1 * I - {drain}"}, [100]), [0, 1000]):
        assert found[0, -1] == 0


def test_doses_that_are_shared_in_proportion_run_out():
    share = "where(S + R > 0, 10 * {} / (S + R), 0)".format
    model = system({"S": f"-{share('S')}", "R": f"-{share('R')}", "V": f"{share('S')} + {share('R')}"}, [700, 300, 0])
    for found in both(model, [0, 50, 200]):
        assert_allclose(found, [[700, 350, 0], [300, 150, 0], [0, 500, 1000]], atol=1e-6)


def test_a_guard_or_a_power_that_feeds_a_state_does_not_loosen_its_tolerance():
    infection = "where(S + I > 0, S^0.9 * I^0.97 / (S + I), 0)"
    assert hybrid(system({"S": f"-{infection}", "I": f"{infection} - I"}, [9, 1]), {}).empties == {"S"}


def test_a_state_may_still_go_well_below_zero():
    for found in both(system({"x": "-1 - where(x > 0, 1, 0)", "y": "x"}, [2, 0]), [0, 5]):
        assert_allclose(found[:, -1], np.array([-4, 1 - 8]))
