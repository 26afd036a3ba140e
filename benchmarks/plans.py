"""Shooting beside IPOPT's collocation as the age groups grow, and the bundled bed plan under its risk. One core.

The contacts and the populations are synthetic. Each solve has a process of its own, and its time includes compiling.
"""

import multiprocessing
import sys
import time

from measuring import header, hold_to, row

if __name__ == "__main__":
    hold_to(1)

import numpy as np

import episwarm
from episwarm.control.choose_solver import Method, solve
from episwarm.control.problem import pose

GROUPS = (4, 16, 64)
PATIENCE = 300  # seconds for one solve


def doses_by_age(groups):
    """Who gets 300,000 doses a day, set anew each fortnight, for the fewest deaths among 60 million."""
    ages = (np.arange(groups) + 0.5) * 80 / groups
    contacts = (np.exp(-np.abs(ages[:, None] - ages) / 10) + 0.15) * np.exp(-(((ages - 25) / 50) ** 2))
    contacts *= 14 / np.abs(np.linalg.eigvals(contacts)).max()
    flows = {
        "infection": "S -> E : 0.025 * S * (C @ (I / N))",
        "onset": "E -> I : E / 3",
        "recovery": "I -> : I / 5",
        "protection": "S -> : 0.9 * doses * S / U",
        "jab": "U -> : doses",
    }
    return episwarm.Study.from_dict(
        {
            "time": {"end": 182},
            "groups": {"names": [f"age {age:g}" for age in ages]},
            "flows": flows,
            "initial": {"S": "0.999 * N", "E": "0.0005 * N", "I": "0.0005 * N", "U": "N"},
            "parameters": {"N": 6e7 / groups, "C": contacts.tolist(), "ifr": (1e-5 * np.exp(ages / 9)).tolist()},
            "controls": {"doses": {"min": 0, "max": 3e5, "per_group": True, "every": 14}},
            "objective": {"running": "sum(ifr * infection)"},
            "limits": {"supply": {"peak": "sum(doses)", "max": 3e5}, "willing": {"total": "doses / N", "max": 0.85}},
        }
    )


def solved(groups, solver):
    problem, began = pose(doses_by_age(groups)), time.process_time()
    cost = solve(problem, Method(solver)).outcome.cost
    return time.process_time() - began, cost


def in_time(patience, *arguments):
    """The seconds and the cost; NaN for a solve that fails or does not finish."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(solved, arguments).get(patience)
        except (multiprocessing.TimeoutError, episwarm.ComputationError):
            return np.nan, np.nan


def measure(patience=PATIENCE):
    """For each number of groups, the times and their ratio; and the bed plan's time, with its fit and its check."""
    results = {}
    for groups in GROUPS:
        (ours, cost), (theirs, reference) = (
            in_time(PATIENCE, groups, "shooting"),
            in_time(patience, groups, "collocation"),
        )
        results[f"{groups} groups"] = {
            "shooting seconds": ours,
            "IPOPT seconds": theirs,
            "ratio": theirs / ours,
            "cost over IPOPT's, less 1": cost / reference - 1,
        }
    began = time.process_time()
    episwarm.optimal_control(episwarm.example("hospital-beds"))
    return results | {"hospital-beds": {"shooting seconds": time.process_time() - began}}


if __name__ == "__main__":
    results = measure(*map(float, sys.argv[1:2]))  # An argument shortens the wait for IPOPT.
    header("problem", *results["4 groups"])
    for name, found in results.items():
        row(name, *found.values())
