"""The particle filter on one core: beside pypomp, and as particles, rows and regions grow.

python benchmarks/filter.py [COUNTS.csv]   with the columns week and cases, such as Consett's measles of 1948;
                                           by default synthetic counts from the same model
"""

from measuring import header, hold_to, race, row

hold_to(1)

import sys
from functools import partial

import jax
import numpy as np
import pandas as pd
import pypomp
from jax import numpy as jnp
from pypomp.random import fast_binomial

import episwarm
from episwarm.study.panel import open_regions


def synthetic():
    rng, s, i, cases = np.random.default_rng(3), 21660, 1, []
    for _ in range(42):
        recovered = 0
        for _ in range(7):
            new, gone = rng.binomial([s, i], -np.expm1(-np.array([4.2 * i / 38000, 2]) / 7))
            s, i, recovered = s - new, max(i + new - gone, i < 2 and s > 21000), recovered + gone
        cases.append(rng.negative_binomial(10, 10 / (10 + 0.06 * recovered)))
    return pd.DataFrame({"week": np.arange(1, 43), "cases": cases})


def tables(data, particles):
    return {
        "time": {"start": 0},
        "stochastic": {"step": "1 / 7"},
        "flows": {"infection": "S -> I : beta * S * I / 38000", "recovery": "I -> : 2 * I"},
        "initial": {"S": 21660, "I": 1},
        "parameters": {"beta": {"min": 1, "max": 20}},
        "data": {"file": data, "time": "week"},
        "observe": {"cases": {"incidence": "0.06 * recovery", "noise": "negbin", "size": 10}},
        "fit": {"particles": particles},
    }


def ours(data, particles, by=None):
    study = open_regions(tables(data, particles), by) if by else episwarm.Study.from_dict(tables(data, particles))
    return partial(episwarm.objective(study), [4.2])


def theirs(data, particles):
    """With its quickest options: its own approximate sampler, and a step that is vectorised by hand."""

    @pypomp.vectorized
    def step(X_, theta_, key, covars, t, dt):
        first, second = jax.random.split(key)
        new = fast_binomial(first, X_["S"], -jnp.expm1(-theta_["beta"] * X_["I"] / 38000 * dt))
        gone = fast_binomial(second, X_["I"], jnp.full_like(X_["I"], -jnp.expm1(-2 * dt)))
        return {"S": X_["S"] - new, "I": X_["I"] + new - gone, "H": X_["H"] + gone}

    def start(theta_, key, covars, t0):
        return {"S": 21660.0, "I": 1.0, "H": 0.0}

    def density(Y_, X_, theta_, covars, t):
        return jax.scipy.stats.nbinom.logpmf(Y_["cases"], 10, 10 / (10 + 0.06 * X_["H"] + 1e-5))

    counts, theta = data.set_index("week")[["cases"]].astype(float), pypomp.PompParameters({"beta": 4.2})
    model = pypomp.Pomp(counts, theta, ["S", "I", "H"], 0.0, start, step, dmeas=density, nstep=7, accumvars=["H"])

    def run():
        model.pfilter(particles, key=jax.random.key(1))
        return -float(np.asarray(model.results_history[-1].logLiks).item())

    return run


def main():
    data = (pd.read_csv(sys.argv[1]) if sys.argv[1:] else synthetic())[:42]
    header("particles", "episwarm (ms)", "pypomp (ms)", "ratio", "our loss", "theirs")
    for particles in (5000, 50_000):
        works = ours(data, particles), theirs(data, particles)
        losses = [float(work()) for work in works]
        mine, other = race(*works, rounds=4)
        row(particles, 1000 * mine, 1000 * other, other / mine, *(f"{loss:.2f}" for loss in losses))
    quiet = pd.DataFrame({"week": np.arange(1, 1001), "cases": 0})
    regions = [pd.concat(data.assign(place=f"p{i}") for i in range(count)) for count in (2, 20)]
    pairs = {
        "particles": (ours(data, 5000), ours(data, 50_000)),
        "rows": (ours(quiet[:100], 5000), ours(quiet, 5000)),
        "regions": [ours(rows, 2000, "place") for rows in regions],
    }
    header("ten times the", "takes so many times as long")
    for name, works in pairs.items():
        small, large = race(*works, rounds=3)
        row(name, large / small)


if __name__ == "__main__":
    main()
