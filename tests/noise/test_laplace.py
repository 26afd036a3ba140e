import numpy as np
import pytest
from scipy import stats

from episwarm.noise import NOISES

TWINS = {"laplace": stats.laplace(20, 0.3 / np.sqrt(2)), "log-laplace": stats.loglaplace(np.sqrt(2) / 0.3, scale=20)}


@pytest.mark.parametrize("name", TWINS)
def test_loss_draws_and_information_are_scipy_s(name):
    noise, mean, sd = NOISES[name], np.full(20_000, 20.0), np.full(20_000, 0.3)
    draws = noise.draw(np.random.default_rng(0), mean, sd)
    assert stats.kstest(draws, TWINS[name].cdf).pvalue > 0.01
    np.testing.assert_allclose(noise.loss(draws, mean, sd), -TWINS[name].logpdf(draws), atol=1e-12)
    assert np.var(noise.slope(draws, mean, sd)) == pytest.approx(noise.weight(draws, mean, sd)[0], rel=0.02)
