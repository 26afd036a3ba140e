"""Small models with chance inside, and their exact laws."""

import numpy as np
import pandas as pd
from scipy import stats

from episwarm import Study

KEEPS = np.exp(-0.5)


def tank_steps(inflow, sigma, memory):
    """X' = inflow + x - X / 2, with x constant in each unit of time: (X, x) goes to A (X, x) + b + noise."""
    rho, gain = (1.0 if memory is None else np.exp(-1 / memory)), 2 * (1 - KEEPS)
    first = 0.0 if memory is None else sigma**2 * memory / 2
    later = sigma**2 if memory is None else first * (1 - rho**2)
    shock = np.outer([gain, 1], [gain, 1])
    return np.array([[KEEPS, gain * rho], [0, rho]]), np.array([gain * inflow, 0]), first * shock, later * shock


def kalman(y, inflow=3.0, sigma=0.4, memory=5.0, sd=0.5):
    """Minus the log likelihood, and the mean and variance of X after each row. A NaN is a row that is not seen."""
    step, shift, first, later = tank_steps(inflow, sigma, memory)
    mean, covariance, loss, laws = np.zeros(2), np.zeros((2, 2)), 0.0, []
    for row, value in enumerate(y):
        mean, covariance = step @ mean + shift, step @ covariance @ step.T + (later if row else first)
        if np.isfinite(value):
            variance, error = covariance[0, 0] + sd**2, value - mean[0]
            loss += (error**2 / variance + np.log(2 * np.pi * variance)) / 2
            gain = covariance[0] / variance
            mean, covariance = mean + gain * error, covariance - np.outer(gain, gain) * variance
        laws.append((mean[0], covariance[0, 0]))
    return loss, np.array(laws)


def tank_data(rows=30, seed=0, inflow=3.0, sigma=0.4, memory=5.0):
    rng, state, levels = np.random.default_rng(seed), np.zeros(2), []
    step, shift, first, later = tank_steps(inflow, sigma, memory)
    for row in range(rows):
        shock = later if row else first
        state = step @ state + shift + np.sqrt(np.diag(shock)) * rng.normal()
        levels.append(state[0] + 0.5 * rng.normal())
    return pd.DataFrame({"day": np.arange(rows) + 1.0, "level": levels})


def tank_tables(data, memory=5.0, **tables):
    return {
        "time": {"start": 0},
        "equations": {"X": "inflow + x - X / 2"},
        "initial": {"X": 0},
        "drift": {"x": {"sd": "sigma"} | ({"memory": memory} if memory else {})},
        "parameters": {"inflow": 3, "sigma": 0.4},
        "data": data,
        "observe": {"level": {"value": "X", "noise": "normal", "sd": 0.5}},
    } | tables


def tank(data, memory=5.0, **tables):
    return Study.from_dict(tank_tables(data, memory, **tables))


def ward_chain(people, beta, gamma, step):
    """The states (S, I) of the chain binomial, and the chance of going from each to each in one step."""
    states = [(s, i) for s in range(people + 1) for i in range(people + 1 - s)]
    chances = np.zeros((len(states), len(states)))
    for row, (s, i) in enumerate(states):
        infected = stats.binom.pmf(np.arange(s + 1), s, -np.expm1(-beta * i / people * step))
        recovered = stats.binom.pmf(np.arange(i + 1), i, -np.expm1(-gamma * step))
        for (new, gone), chance in np.ndenumerate(np.outer(infected, recovered)):
            chances[row, states.index((s - new, i + new - gone))] += chance
    return np.array(states), chances


def ward(people=8, step=0.5, **tables):
    base = {
        "time": {"start": 0} | ({} if "data" in tables else {"end": 6}),
        "stochastic": {"step": step},
        "flows": {"infection": f"S -> I : beta * S * I / {people}", "recovery": "I -> R : I / 2"},
        "initial": {"S": people - 2, "I": 2, "R": 0},
        "parameters": {"beta": 1.2},
    }
    return Study.from_dict(base | tables)
