"""The Australian fit as a SciPy user would write it: python benchmarks/scipy_fit.py DATA.csv"""

import sys

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import differential_evolution

BOUNDS = [(4.06e-6, 50), (1.75, 7), (1, 1.4), (4.06e-6, 50)]
N, BIRTH, MU, ALPHA, DELTA = 24585, 0.0248, 0.01269, 0.000098, 0.0192


def rates(y, t, beta, sigma, gamma, k):
    s, e, i, r = y
    infection = beta * s * i / N
    recovery = k * e + gamma * i
    return (
        BIRTH * N - infection + DELTA * r - MU * s,
        infection - (sigma + k + MU) * e,
        sigma * e - (gamma + MU + ALPHA) * i,
        recovery - (DELTA + MU) * r,
    )


def loss(point, data):
    path = odeint(rates, [24584.372, 0.557, 0.036, 0.035], np.arange(52.0), tuple(point.tolist()), rtol=1e-6, atol=1e-9)
    return np.mean((path[:, 2] - data) ** 2)


def fit(data, seed=0):
    """The defaults, polish included."""
    return differential_evolution(loss, BOUNDS, args=(data,), rng=seed).fun


if __name__ == "__main__":
    print(fit(np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, usecols=1)))
