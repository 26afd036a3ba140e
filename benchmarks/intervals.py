"""How often 95% intervals hold the truth in 200 synthetic outbreaks, and how long the honest methods take.

python benchmarks/intervals.py [STUDY.toml ...]   times the bootstrap and MCMC on these, in place of the examples
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from measuring import header, row, timed
from scipy.integrate import odeint

import episwarm
from episwarm.executor import Executor

OUTBREAKS, DAYS, PEOPLE = 200, 60, 10_000
NAMES = ("beta", "gamma", "R0")


def covered(noise, number):
    """Draw one outbreak with SciPy; for each method, whether each interval holds the truth."""
    rng = np.random.default_rng([number, len(noise)])
    gamma, r0 = rng.uniform(0.15, 0.35), rng.uniform(1.8, 3.5)

    def rates(y, t):
        return [-r0 * gamma * y[0] * y[1] / PEOPLE, r0 * gamma * y[0] * y[1] / PEOPLE - gamma * y[1]]

    mean = -np.diff(odeint(rates, [PEOPLE - 10, 10], np.arange(DAYS + 1.0), rtol=1e-10)[:, 0])
    draws = {"poisson": rng.poisson(mean), "negbin": rng.negative_binomial(15, 15 / (15 + mean))}
    parameters = {"beta": {"min": 0.05, "max": 3}, "gamma": {"min": 0.02, "max": 1}}
    size = {"size": {"min": 1, "max": 1000, "scale": "log"}} if noise == "negbin" else {}
    study = episwarm.Study.from_dict(
        {
            "flows": {"infection": f"S -> I : beta * S * I / {PEOPLE}", "recovery": "I -> : gamma * I"},
            "define": {"R0": "beta / gamma"},
            "initial": {"S": PEOPLE - 10, "I": 10},
            "parameters": parameters | size,
            "data": pd.DataFrame({"day": np.arange(DAYS) + 1, "y": draws.get(noise, mean + rng.normal(0, 25, DAYS))}),
            "observe": {"y": {"incidence": "infection", "noise": noise, **dict.fromkeys(size, "size")}},
        }
    )
    fits = [episwarm.fit(study, uncertainty=method, draws=500, seed=number) for method in ("profile", "bootstrap")]
    truth = dict(zip(NAMES, (r0 * gamma, gamma, r0), strict=True))
    return [[fit.intervals[name][0] <= truth[name] <= fit.intervals[name][1] for name in NAMES] for fit in fits]


def coverage():
    header("noise", "method", *NAMES)
    with Executor() as executor:
        for noise in ("poisson", "negbin", "least-squares"):
            shares = np.mean(executor.map(partial(covered, noise), range(OUTBREAKS), noise), axis=0)
            for method, found in zip(("profile", "bootstrap"), shares, strict=True):
                row(noise, method, *(f"{share:.1%}" for share in found))


def speed(paths):
    header("study", "fit and 1000 bootstrap refits (s)", "fit and MCMC (s)", "effective draws")
    for study in map(episwarm.load, paths):
        bootstrap, _ = timed(partial(episwarm.fit, study, uncertainty="bootstrap"))
        mcmc, fit = timed(partial(episwarm.fit, study, uncertainty="mcmc"))
        row(study.name, bootstrap, mcmc, fit.to_dict()["effective_draws"])


if __name__ == "__main__":
    speed(sys.argv[1:] or [episwarm.example("sir"), episwarm.example("seir")])
    if not sys.argv[1:]:
        coverage()
