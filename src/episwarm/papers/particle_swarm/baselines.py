"""The growth curves in closed form, and the classical fits that the paper sets against its swarm."""

import numpy as np

from episwarm.arrays import Floats


def exponential(time: Floats, point: Floats) -> Floats:
    start, rate = point
    return np.asarray(start * np.exp(rate * time))


def logistic(time: Floats, point: Floats) -> Floats:
    """N' = (a − b N) N, from N0 at the first of the times."""
    a, b, start = point
    return np.asarray(1 / (b / a + (1 / start - b / a) * np.exp(-a * (time - time[0]))))


def linearised_exponential(time: Floats, values: Floats) -> Floats:
    """(N0, λ) from the straight line ln N = ln N0 + λ t."""
    rate, intercept = np.polyfit(time, np.log(values), 1)
    return np.array([np.exp(intercept), rate])


def linearised_logistic(time: Floats, values: Floats, margin: float) -> Floats:
    """(a, b, N0) from the straight line ln(N / (1 − N / K)) = c + a t, where K is the largest value plus `margin`."""
    ceiling = values.max() + margin
    a, intercept = np.polyfit(time - time[0], np.log(values / (1 - values / ceiling)), 1)
    return np.array([a, a / ceiling, 1 / (1 / ceiling + np.exp(-intercept))])


def gauss_newton(time: Floats, values: Floats, guess: tuple[float, float], iterations: int = 100) -> Floats:
    """(N0, λ) by what the paper calls Gauss-Newton: its equation 9, Newton's method, on the normal equations.

    So the curvature keeps the residuals' term, and there is no damping to save a bad guess.
    """
    point = np.array(guess, dtype=float)
    for _ in range(iterations):
        growth = np.exp(point[1] * time)
        jacobian = np.column_stack([growth, point[0] * time * growth])
        residuals = point[0] * growth - values
        mixed, in_rate = residuals @ (time * growth), residuals @ (point[0] * time**2 * growth)
        curvature = jacobian.T @ jacobian + np.array([[0, mixed], [mixed, in_rate]])
        point = point - np.linalg.solve(curvature, jacobian.T @ residuals)
    return point
