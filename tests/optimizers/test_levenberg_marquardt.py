import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optimizers.landscapes import TIMES, curve_fit, logistic, noisy_logistic
from scipy.optimize import least_squares, linprog, lsq_linear

from episwarm.optimizers import Local, descend

LOWER, UPPER = np.array([1.0, 0, 0]), np.array([500.0, 5, 12])
START = np.array([60, 0.5, 4.0])
quick = settings(max_examples=15, deadline=None, derandomize=True)


def scipy_fit(data, lower=LOWER, upper=UPPER):
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "jac": "3-point"}
    return least_squares(lambda x: logistic(x[None])[0] - data, START, bounds=(lower, upper), **tight)


def test_each_run_fits_its_own_data_as_scipy_does():
    data = noisy_logistic(0, rows=20)
    points, losses, _ = descend(curve_fit(logistic, data), np.tile(START, (20, 1)), LOWER, UPPER)
    expected = [scipy_fit(row) for row in data]
    assert points == pytest.approx(np.array([fit.x for fit in expected]), rel=1e-6)
    assert losses == pytest.approx([2 * fit.cost for fit in expected], rel=1e-10)


def test_central_differences_settle_the_last_digits():
    data = noisy_logistic(1)
    points, _, _ = descend(curve_fit(logistic, data), START[None], LOWER, UPPER, tolerance=1e-14, central=True)
    assert points[0] == pytest.approx(scipy_fit(data[0]).x, rel=3e-8)


def test_a_run_does_not_depend_on_its_neighbours():
    local = curve_fit(logistic, noisy_logistic(2))
    starts = np.random.default_rng(0).uniform(LOWER, UPPER, (6, 3))
    alone = [descend(local, start[None], LOWER, UPPER, iterations=4)[0][0] for start in starts]
    assert descend(local, starts, LOWER, UPPER, iterations=4)[0] == pytest.approx(np.array(alone), rel=1e-8)


@pytest.mark.parametrize("central", [False, True])
def test_pins_coordinates_stays_inside_and_counts_solves(central):
    data, sizes = noisy_logistic(3), [70.0, 80.0, 95.0]
    lower, upper = np.tile(LOWER, (3, 1)), np.tile([500, 0.8, 12.0], (3, 1))
    lower[:, 0] = upper[:, 0] = sizes
    solved = []

    def curve(points):
        solved.append(points)
        return logistic(points)

    local, counts = curve_fit(curve, data), []
    counted = Local(
        lambda points, which: counts.append(len(points)) or local.score(points, which),
        lambda points, steps, which: counts.append(4 * len(points)) or local.quadratic(points, steps, which),
    )
    points, losses, evaluations = descend(counted, np.tile(START, (3, 1)), lower, upper, central=central)
    solved = np.vstack(solved)
    assert evaluations == sum(counts)
    assert set(solved[:, 0]) == set(sizes)
    assert solved[:, 1].max() == points[0, 1] == 0.8
    profile = [2 * scipy_fit_at(size, data[0]).cost for size in sizes]
    assert losses == pytest.approx(profile, rel=1e-8)


def scipy_fit_at(size, data):
    def residuals(x):
        return logistic(np.array([[size, *x]]))[0] - data

    return least_squares(residuals, START[1:], bounds=([0, 0], [0.8, 12]), xtol=1e-14, ftol=1e-14, gtol=1e-14)


@quick
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_solves_bounded_linear_least_squares_at_any_scale(seed, dimensions):
    rng = np.random.default_rng(seed)
    matrix, data = rng.standard_normal((30, dimensions)), 3 * rng.standard_normal(30)
    scale = 10.0 ** rng.uniform(-8, 8, dimensions)
    expected = lsq_linear(matrix, data, (0, 0.5), method="bvls")
    local = curve_fit(lambda points: points / scale @ matrix.T, data)
    points, losses, _ = descend(local, rng.uniform(0, scale / 2)[None], 0 * scale, scale / 2)
    assert losses[0] == pytest.approx(2 * expected.cost, rel=1e-9)
    assert np.all(points[0, expected.active_mask < 0] == 0)
    assert np.all((points[0] == scale / 2)[expected.active_mask > 0])


@quick
@given(st.integers(0, 10**6), st.integers(1, 8))
def test_finishes_an_absolute_loss_as_a_linear_program_does(seed, dimensions):
    rng = np.random.default_rng(seed)
    matrix, data = rng.standard_normal((30, dimensions)), rng.standard_normal(30)
    expected = linprog(
        np.r_[np.zeros(dimensions), np.ones(60)],
        A_eq=np.hstack([matrix, np.eye(30), -np.eye(30)]),
        b_eq=data,
        bounds=[(-9, 9)] * dimensions + [(0, None)] * 60,
    )
    local, bound = curve_fit(lambda points: points @ matrix.T, data, absolute=True), np.full(dimensions, 9.0)
    assert descend(local, rng.uniform(-bound, bound)[None], -bound, bound)[1][0] == pytest.approx(
        expected.fun, rel=1e-7
    )


@pytest.mark.parametrize("start", [0.0, 1e-30, 3e-4])
def test_difference_steps_suit_the_point_not_the_range(start):
    def decay(points):
        return np.exp(-points * 1e4 * TIMES)

    local = curve_fit(decay, decay(np.array([[1e-4]])))
    assert descend(local, np.array([[start]]), np.zeros(1), np.full(1, 1e3))[0][0, 0] == pytest.approx(1e-4, rel=1e-8)


def test_failures_stop_no_other_run():
    data = noisy_logistic(4)
    local = curve_fit(lambda points: np.where(points[:, :1] > 90, np.nan, logistic(points)), data)
    points, losses, _ = descend(local, np.array([[100, 1, 5], START]), LOWER, UPPER)
    assert (points[0].tolist(), losses[0]) == ([100, 1, 5], np.inf)
    assert points[1] == pytest.approx(scipy_fit(data[0]).x, rel=1e-6)
