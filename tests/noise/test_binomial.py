import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import episwarm
from episwarm import InputError, Study
from episwarm.noise import NOISES
from episwarm.storage import to_json


def by_scipy(trials, chance, size):
    return stats.binom(trials, chance) if size is None else stats.betabinom(trials, size * chance, size * (1 - chance))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 5000), st.floats(0, 1), st.floats(0.001, 0.999), st.none() | st.floats(0.1, 1e4))
def test_the_loss_is_scipys(trials, share, chance, size):
    noise, y, mean = NOISES["binomial"].out_of(np.array([trials * 1.0])), np.round([share * trials]), trials * chance
    assert noise.loss(y, mean, size) == pytest.approx(-by_scipy(trials, chance, size).logpmf(y), rel=1e-8, abs=1e-8)
    change = noise.loss(y, mean * (1 + 1e-5), size) - noise.loss(y, mean * (1 - 1e-5), size)
    assert noise.slope(y, mean, size) * mean == pytest.approx(change / 2e-5, rel=1e-3, abs=1e-3)


def test_the_edges():
    noise, y = NOISES["binomial"].out_of(np.full(4, 10.0)), np.array([0, 10, 3, 3.0])
    for size in (None, np.inf):
        found = noise.loss(y, np.array([0, 10, 4, 11.0]), size)
        assert found == pytest.approx([0, 0, -stats.binom(10, 0.4).logpmf(3), np.nan], abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("size", [None, 30.0])
def test_draws_follow_the_distribution(size):
    noise, mean, theirs = NOISES["binomial"].out_of(np.array([50.0])), np.full(40_000, 15.0), by_scipy(50, 0.3, size)
    draws = noise.draw(np.random.default_rng(0), mean, size)
    assert [draws.mean(), draws.std()] == pytest.approx([theirs.mean(), theirs.std()], rel=0.02)
    assert np.var(noise.slope(draws, mean, size)) == pytest.approx(noise.weight(draws, mean, size)[0], rel=0.05)


def survey(positive=(3, 9, 0, 14), tested=(10, 40, 0, 50), **keys):
    return Study.from_dict(
        {
            "equations": {"x": "0"},
            "initial": {"x": "p"},
            "parameters": {"p": {"min": 0, "max": 1}},
            "data": pd.DataFrame({"day": [1, 2, 3, 4], "positive": positive, "tested": tested}),
            "observe": {"positive": {"value": "x", "noise": "binomial", "trials": "tested"} | keys},
        }
    )


def test_a_constant_chance_is_the_pooled_share_and_survives_saving(tmp_path):
    (tmp_path / "fit.json").write_bytes(to_json(episwarm.fit(survey(), uncertainty="wald")))
    fit = episwarm.load_fit(tmp_path / "fit.json")
    assert fit.parameters["p"] == pytest.approx(0.26)
    assert fit.uncertainty.standard_errors["p"] == pytest.approx(np.sqrt(0.26 * 0.74 / 100), rel=1e-4)
    assert episwarm.objective(fit.study)([0.26]) == pytest.approx(
        -stats.binom([10, 40, 50], 0.26).logpmf([3, 9, 14]).sum()
    )
    assert survey(trials=60).observations[0].trials.tolist() == [60] * 4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"positive": (3, 41, 0, 1)}, "more positives than trials: 41"),
        ({"tested": (10, 40.5, 0, 50)}, "whole numbers"),
        ({"trials": None}, "needs value .* and trials"),
        ({"noise": "poisson"}, "takes no trials"),
    ],
)
def test_faults_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        survey(**keys)
