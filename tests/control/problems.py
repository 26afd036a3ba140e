"""Control problems that the tests share, and a simulation of a plan that uses none of the product's code."""

from importlib.resources import files

import numpy as np
from scipy.integrate import solve_ivp

import episwarm
from episwarm import Study


def example(name):
    return episwarm.load(str(files("episwarm") / "studies" / name / f"{name}.toml"))


def distancing(running="100 * I + 5 * u^2", people=1, final="0", beta="0.3", **tables):
    """An SIR epidemic with R0 = 3; `u` holds further keys of the control."""
    return Study.from_dict(
        {
            "time": {"end": 200},
            "flows": {"infection": f"S -> I : {beta} * (1 - u) * S * I / N", "recovery": "I -> R : 0.1 * I"},
            "initial": {"S": "0.999 * N", "I": "0.001 * N", "R": 0},
            "parameters": {"N": people, **tables.pop("parameters", {})},
            "controls": {"u": {"min": 0, "max": 0.7, **tables.pop("u", {})}},
            "objective": {"running": running, "final": final},
            **tables,
        }
    )


def plain(equations, initial, running, final="0", end=1, controls=("u",), bound=50, **tables):
    return Study.from_dict(
        {
            "time": {"end": end},
            "equations": equations,
            "initial": initial,
            "controls": {name: {"min": -bound, "max": bound} for name in controls},
            "objective": {"running": running, "final": final},
            **tables,
        }
    )


def regulator(weight="1", **tables):
    """x' = u from 1, at a cost of x² + A u² over [0, 1]. The least cost is √A tanh(1/√A)."""
    return plain({"x": "u"}, {"x": 1}, f"x^2 + {weight} * u^2", **tables)


def regulator_parts(weight):
    """∫x² and ∫u² under the best control; the second is the least cost's derivative by the weight."""
    root = np.sqrt(weight)
    effort = np.tanh(1 / root) / (2 * root) - 1 / (2 * weight * np.cosh(1 / root) ** 2)
    return root * np.tanh(1 / root) - weight * effort, effort


def distancing_by_scipy(plan, beta=0.3, start=(0.999, 0.001)):
    """S, I, ∫I and ∫u² on a fine grid, with u read off the plan's own table."""

    def rates(t, y):
        u = np.interp(t, plan.time, plan.controls["u"])
        infection = beta * (1 - u) * y[0] * y[1]
        return [-infection, infection - 0.1 * y[1], y[1], u * u]

    times = np.linspace(0, plan.time[-1], 4001)
    return solve_ivp(rates, times[[0, -1]], [*start, 0, 0], t_eval=times, rtol=1e-8, atol=1e-12, max_step=1).y
