"""How often 95% intervals hold the truth in 200 synthetic outbreaks, and how long the honest methods take.

python benchmarks/intervals.py [STUDY.toml ...]   times the bootstrap and MCMC on these, in place of the examples
"""

import sys
from functools import partial

import numpy as np
from measuring import header, row, timed
from outbreaks import NAMES, covered

import episwarm
from episwarm.executor import Executor

OUTBREAKS = 200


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
