import numpy as np
import pytest
from optimizers.landscapes import TIMES, curve_fit, fitting, logistic, noisy_logistic

from episwarm.optimizers import minimize, search

seeds = pytest.mark.parametrize("seed", range(4))


@seeds
def test_ranges_far_too_wide(seed):
    def curve(points):
        return logistic(points * [1e-3, 1e4, 1e2])

    found = search(fitting(curve, logistic(np.array([[80, 0.9, 5.5]])), [(0, 1e12), (0, 1e3), (-1e4, 1e4)]), seed=seed)
    assert found.point == pytest.approx([8e4, 9e-5, 0.055], rel=1e-7)
    assert 3 <= found.agreed <= found.restarts


@seeds
def test_ranges_far_too_wide_without_a_local_model(seed):
    def well(points):
        return -np.exp(-(np.log((points + 1e-300) / [1e-4, 0.02]) ** 2).sum(axis=1))

    assert minimize(well, [(0, 1000)] * 2, seed=seed).point == pytest.approx([1e-4, 0.02], rel=1e-5)


@seeds
def test_many_false_minima(seed):
    def wave(points):
        height, frequency, phase = points.T[..., None]
        return height * np.sin(frequency * TIMES + phase)

    found = search(fitting(wave, wave(np.array([[2, 5.1, 1]])), [(0, 10), (0, 6.2), (0, 6)]), seed=seed)
    assert found.point == pytest.approx([2, 5.1, 1], rel=1e-7)
    assert found.agreed < found.restarts


def test_thirty_parameters():
    rng = np.random.default_rng(0)
    matrix, truth = rng.standard_normal((30, 90)) / 10, rng.uniform(0.2, 3, 30)

    def curve(points):
        return np.tanh(points @ matrix)

    assert search(fitting(curve, curve(truth[None]), [(0, 20)] * 30)).point == pytest.approx(truth, rel=1e-7)


def test_the_answer_is_the_tight_model_s_even_where_the_rough_one_scores_lower():
    data, bounds = noisy_logistic(0), [(1, 500), (0, 5), (0, 12)]
    exact = search(fitting(logistic, data, bounds))
    rough = curve_fit(logistic, 0.999 * data)
    found = search(fitting(logistic, data, bounds, rough=rough))
    assert found.point == pytest.approx(exact.point, rel=1e-7)
    assert found.history[:, 1].min() == found.value == pytest.approx(exact.value, rel=1e-12)
