"""How often 95% intervals hold with few rows, or under the absolute loss: python benchmarks/short_series.py [N]"""

import sys
from functools import partial

import numpy as np
from measuring import header, row
from outbreaks import absolute_covered, forecast_covered

from episwarm.executor import Executor

if __name__ == "__main__":
    trials = range(int(sys.argv[1]) if sys.argv[1:] else 300)
    with Executor() as executor:
        header("noise", "forecasts from ten rows that held: bootstrap", "wald")
        for noise in ("poisson", "negbin", "normal", "least-squares"):
            shares = np.mean(executor.map(partial(forecast_covered, noise), trials, noise), axis=0)
            row(noise, *(f"{share:.1%}" for share in shares))
        header("errors", "rows", "intervals under the absolute loss that held: wald", "profile")
        for errors, rows in (("normal", 15), ("normal", 60), ("laplace", 60)):
            shares = np.mean(executor.map(partial(absolute_covered, errors, rows), trials, errors), axis=0)
            row(errors, rows, *(f"{share:.1%}" for share in shares))
