"""Small studies and independent solutions that many tests share."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from episwarm import Study
from episwarm.cli import main


def sir(**tables):
    """An SIR study; each argument is merged into the table of its name."""
    base = {
        "flows": {"infection": "S -> I : beta * S * I / 1000", "recovery": "I -> R : gamma * I"},
        "initial": {"S": 995, "I": 5, "R": 0},
        "parameters": {"beta": 0.6, "gamma": 0.2},
    }
    if "data" not in tables:
        base["time"] = {"end": 40}
    merged = {key: base.get(key, {}) | value if isinstance(value, dict) else value for key, value in tables.items()}
    return Study.from_dict(base | merged)


def sir_by_scipy(times, beta=0.6, gamma=0.2):
    def rates(t, y):
        return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - gamma * y[1], gamma * y[1]]

    return solve_ivp(rates, (0, times[-1]), [995, 5, 0], "DOP853", t_eval=times, rtol=1e-12, atol=1e-12).y


FREE = {"beta": {"min": 0.01, "max": 3}, "gamma": {"min": 0.01, "max": 1}}


def outbreak(days=30, seed=0):
    """Synthetic Poisson counts of new infections, for days 1 to `days`."""
    times = np.arange(days + 1.0)
    cases = np.random.default_rng(seed).poisson(-np.diff(sir_by_scipy(times)[0]))
    return pd.DataFrame({"day": times[1:], "cases": cases})


def outbreak_study(data=None, **tables):
    usual = {"parameters": FREE, "observe": {"cases": {"incidence": "infection", "noise": "poisson"}}}
    return sir(data=outbreak() if data is None else data, **(usual | tables))


def line_study(y, **observe):
    """y = a + b t, so that regression theory gives every answer in closed form."""
    return Study.from_dict(
        {
            "equations": {"x": "b"},
            "initial": {"x": "a"},
            "define": {"at_ten": "a + 10 * b"},
            "parameters": {"a": {"min": -50, "max": 50}, "b": {"min": -10, "max": 10}},
            "data": pd.DataFrame({"time": np.arange(len(y), dtype=float), "y": y}),
            "observe": {"y": {"value": "x", **observe}},
        }
    )


def command(capsys, *arguments):
    """Run `episwarm` in this process: its status, output and errors."""
    try:
        main([str(argument) for argument in arguments])
        status = 0
    except SystemExit as end:
        status = end.code or 0
    return status, *capsys.readouterr()
