import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from episwarm.noise import NOISES

DISTRIBUTIONS = {
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "lognormal": lambda mean, sd: stats.lognorm(sd, scale=mean),
    "poisson": lambda mean, _: stats.poisson(mean),
    "negbin": lambda mean, size: stats.nbinom(size, size / (size + mean)),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@given(y=st.integers(0, 5000), mean=st.floats(0.01, 5000), spread=st.floats(0.05, 100))
def test_the_loss_is_scipys_negative_log_likelihood(name, y, mean, spread):
    y += name == "lognormal"
    noise, theirs = NOISES[name], DISTRIBUTIONS[name](mean, spread)
    y, mean, spread = (np.array([x], dtype=float) for x in (y, mean, spread))
    assert noise.loss(y, mean, spread) == pytest.approx(
        -(theirs.logpdf(y) if "normal" in name else theirs.logpmf(y)), rel=1e-9, abs=1e-9
    )
    change = noise.loss(y, mean * (1 + 1e-5), spread) - noise.loss(y, mean * (1 - 1e-5), spread)
    assert noise.slope(y, mean, spread) * mean == pytest.approx(change / 2e-5, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_draws_follow_the_distribution(name):
    mean, spread = np.full(40_000, 20.0), np.full(40_000, 0.5)
    draws, theirs = NOISES[name].draw(np.random.default_rng(0), mean, spread), DISTRIBUTIONS[name](20, 0.5)
    assert [draws.mean(), draws.std()] == pytest.approx([theirs.mean(), theirs.std()], rel=0.03)
    assert np.var(NOISES[name].slope(draws, mean, spread)) == pytest.approx(
        NOISES[name].weight(draws, mean, spread)[0], rel=0.08
    )


@pytest.mark.parametrize("size", [1e12, 1e300, np.inf])
def test_a_huge_size_is_poisson(size):
    y, mean = np.array([0.0, 0, 3, 800]), np.array([0, 2, 2, 790.0])
    assert NOISES["negbin"].loss(y, mean, np.full(4, size)) == pytest.approx(-stats.poisson(mean).logpmf(y), abs=1e-7)
