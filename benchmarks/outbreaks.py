"""One synthetic SIR outbreak, drawn with SciPy, and whether its intervals hold. Workers import this module."""

import numpy as np
import pandas as pd
from scipy.integrate import odeint

import episwarm

DAYS, PEOPLE = 60, 10_000
NAMES = ("beta", "gamma", "R0")
SPREADS = {"negbin": {"size": {"min": 1, "max": 1000, "scale": "log"}}, "normal": {"sd": {"min": 1, "max": 500}}}


def outbreak(rng, days):
    """The true values, and the new infections up to each of the days."""
    gamma, r0 = rng.uniform(0.15, 0.35), rng.uniform(1.8, 3.5)

    def rates(y, t):
        return [-r0 * gamma * y[0] * y[1] / PEOPLE, r0 * gamma * y[0] * y[1] / PEOPLE - gamma * y[1]]

    mean = -np.diff(odeint(rates, [PEOPLE - 10, 10], np.append(0, days), rtol=1e-10)[:, 0])
    return dict(zip(NAMES, (r0 * gamma, gamma, r0), strict=True)), mean


def reported(rng, mean, noise):
    draws = {"poisson": rng.poisson(mean), "negbin": rng.negative_binomial(15, 15 / (15 + mean))}
    return draws.get(noise, mean + rng.normal(0, 25, len(mean)))


def study_of(days, y, noise):
    spread = SPREADS.get(noise, {})
    return episwarm.Study.from_dict(
        {
            "flows": {"infection": f"S -> I : beta * S * I / {PEOPLE}", "recovery": "I -> : gamma * I"},
            "define": {"R0": "beta / gamma"},
            "initial": {"S": PEOPLE - 10, "I": 10},
            "parameters": {"beta": {"min": 0.05, "max": 3}, "gamma": {"min": 0.02, "max": 1}} | spread,
            "data": pd.DataFrame({"day": days, "y": y}),
            "observe": {"y": {"incidence": "infection", "noise": noise, **{key: key for key in spread}}},
        }
    )


def held(fit, truth):
    return [name in fit.intervals and fit.intervals[name][0] <= truth[name] <= fit.intervals[name][1] for name in NAMES]


def covered(noise, number):
    """For a profile and a bootstrap, whether each interval holds the truth."""
    rng, days = np.random.default_rng([number, len(noise)]), np.arange(DAYS) + 1.0
    truth, mean = outbreak(rng, days)
    study = study_of(days, reported(rng, mean, noise), noise)
    return [held(episwarm.fit(study, uncertainty=m, draws=500, seed=number), truth) for m in ("profile", "bootstrap")]


def forecast_covered(noise, number):
    """For each method, the share of 20 futures that the forecast from ten rows holds, four rows ahead and less."""
    rng, days = np.random.default_rng([number, len(noise), 1]), 2 * np.arange(1.0, 15)
    mean = outbreak(rng, days)[1]
    fit = episwarm.fit(study_of(days[:10], reported(rng, mean[:10], noise), noise), seed=number)
    futures, shares = np.array([reported(rng, mean[10:], noise) for _ in range(20)]), []
    for method in ("bootstrap", "wald"):
        low, high = episwarm.forecast(fit, uncertainty=method, draws=250).quantiles["y"][[1, -2]]
        # A series that has never been negative is not forecast below 0.
        seen = np.maximum(futures, 0) if fit.study.observations[0].values.min() >= 0 else futures
        shares.append(np.mean((low <= seen) & (seen <= high)))
    return shares


def absolute_covered(errors, rows, number):
    rng, days = np.random.default_rng([number, rows, 2]), np.arange(1, rows + 1) * DAYS / rows
    truth, mean = outbreak(rng, days)
    study = study_of(days, mean + getattr(rng, errors)(0, 25, rows), "absolute")
    return [
        np.mean(held(episwarm.fit(study, uncertainty=m, draws=100, seed=number), truth)) for m in ("wald", "profile")
    ]
