"""One synthetic SIR outbreak and its intervals. Workers import this module."""

import numpy as np
import pandas as pd
from scipy.integrate import odeint

import episwarm

DAYS, PEOPLE = 60, 10_000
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
