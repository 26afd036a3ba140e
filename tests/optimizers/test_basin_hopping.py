from dataclasses import replace

import numpy as np
import pytest
from residuals import squares
from scipy.optimize import least_squares

from episwarm.optimizers import basin_hopping, search
from episwarm.optimizers.ratio_space import RatioSpace
from episwarm.optimizers.tally import Tally
from episwarm.optimizers.trust_region import Runs, iterate


def descended(problem, start, iterations):
    space = RatioSpace(Tally(problem, None, False), np.array([start]))
    runs = Runs.starting(space.of(np.array([start])), np.arange(1))
    for _ in range(iterations):
        iterate(space, runs)
    return space.back(runs.places)[0]


def test_steps_bend_round_a_narrow_valley():
    def valley(p):
        return np.stack([1e4 * (p[..., 1] - p[..., 0] ** 2), 1 - p[..., 0]], axis=-1)

    assert descended(squares(valley, [-5, -5], [5, 5]), [-1.2, 1.44], 50) == pytest.approx([1, 1], abs=1e-4)


def test_the_floor_of_a_valley_between_curved_walls_is_followed():
    def gorge(p):
        wall = 1e5 * (p[..., 0] - p[..., 1])
        return np.stack([wall, 100 * wall**2 + p[..., 0] + p[..., 1] - 2], axis=-1)

    assert descended(squares(gorge, [-5, -5], [5, 5]), [-2.0, -2.0], 30) == pytest.approx([1, 1], abs=1e-4)


def test_a_difference_that_meets_a_failed_solve_is_taken_again():
    def cliff(p):
        return np.where(p[..., :1] > 2, np.nan, p - 1)

    assert descended(squares(cliff, [-5, -5], [5, 5]), [2.0, 2.0], 30) == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("places", [[3, 3.5, 4, 0], [2.00001]])
def test_leaders_that_only_a_rough_solve_can_score_give_way(places):
    problem = squares(lambda p: p - 1, [-5], [5])

    def predict(points, tight):
        return np.where(tight & (points[:, 0] > 2), np.inf, problem.score(points)), points - 1

    problem = replace(problem, predictions=replace(problem.predictions, predict=predict))
    space = RatioSpace(Tally(problem, None, False), np.ones((1, 1)))
    [found] = basin_hopping._tightened(space, np.array(places)[:, None], np.random.default_rng(0))
    assert found == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize("logarithmic", [True, False])
def test_a_minimum_on_the_bounds_is_scipy_s(logarithmic):
    rng = np.random.default_rng(0)
    matrix, data = rng.standard_normal((6, 20)), rng.standard_normal(20)

    def residuals(p):
        return np.tanh(p @ matrix / 2) - data

    theirs = least_squares(residuals, np.full(6, 0.1), bounds=(0, 3), xtol=1e-14, ftol=1e-14)
    assert theirs.active_mask.any()
    found = descended(squares(residuals, [0] * 6, [3] * 6, logarithmic), [0.1] * 6, 40)
    assert found == pytest.approx(theirs.x, abs=1e-4)


def pitted(p):
    """Every coordinate has a false minimum beside the true one at 0, and is flat far away: 2^12 minima or more."""
    return np.concatenate([3 * np.sin(p) * np.exp(-(p**2) / 200), np.tanh(p / 3)], axis=-1)


@pytest.mark.parametrize("seed", range(2))
def test_hops_find_the_one_true_minimum_and_lines_confirm_it(seed):
    found = search(squares(pitted, [-2] * 12, [11] * 12), seed=seed, population=16)
    assert found.value == pytest.approx(1, abs=1e-9)
    assert 3 <= found.agreed < found.restarts / 2


def test_a_search_that_is_cut_short_says_that_its_lines_disagree(monkeypatch):
    monkeypatch.setattr(basin_hopping, "_MOST_SOLVES", 12_000)
    found = search(squares(pitted, [-2] * 30, [11] * 30), population=16)
    assert found.evaluations < 15_000
    assert found.agreed == 1


def test_a_budget_holds():
    assert search(squares(pitted, [-2] * 12, [11] * 12), budget=20_000, population=16).evaluations <= 20_000


def test_an_easy_problem_costs_no_more():
    problem = squares(lambda p: np.sinh(p - 1), [-3] * 10, [3] * 10)
    assert search(problem).evaluations == search(replace(problem, predictions=None)).evaluations
