import numpy as np
import pytest
from optimizers.landscapes import LANDSCAPES
from scipy.stats import norm

from episwarm.optimizers import search
from episwarm.optimizers.sparrow import _watch


def test_a_watcher_draws_one_factor_for_all_coordinates():
    places = np.random.default_rng(0).random((2000, 3))
    moved = _watch(places, np.arange(2000.0), np.random.default_rng(1))
    factors = (moved[1:] - places[0]) / np.abs(places[1:] - places[0])
    assert factors == pytest.approx(factors[:, :1] * np.ones(3))
    assert (factors.mean(), factors.std()) == pytest.approx((0, 1), abs=0.06)


def test_the_moves_that_end_on_a_corner_are_those_of_the_starving_half():
    problem = LANDSCAPES["sphere"].problem()
    found = search(
        problem, optimizer="sparrow", settings={"safety_threshold": 1}, iterations=30, polish=False, trace=True
    )
    on_corner = ((found.paths[1:] == problem.lower) | (found.paths[1:] == problem.upper)).all(axis=-1)
    starving, not_watching, outside = 0.5, 0.9, norm.cdf(0) + norm.sf(1)
    assert on_corner.mean() == pytest.approx(starving * not_watching * outside, abs=0.01)
    assert found.point == pytest.approx(LANDSCAPES["sphere"].minimum, abs=0.5)
