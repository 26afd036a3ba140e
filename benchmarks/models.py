"""Three models, each as a study and as the hand-written function that a peer needs. Only Australia's data are real."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import odeint

import episwarm


@dataclass(frozen=True)
class Model:
    name: str
    study: episwarm.Study
    rates: Callable  # (y, t, p) -> derivatives
    initial: np.ndarray
    weights: np.ndarray  # what is observed is weights @ y
    times: np.ndarray
    data: np.ndarray
    best: np.ndarray
    arrays: tuple = ()  # the contact matrix and the populations


def australia_rates(y, t, p):
    s, e, i, r = y
    beta, sigma, gamma, k = p
    infection = beta * s * i / 24585
    return (
        0.0248 * 24585 - infection + 0.0192 * r - 0.01269 * s,
        infection - (sigma + k + 0.01269) * e,
        sigma * e - (gamma + 0.01269 + 0.000098) * i,
        k * e + gamma * i - (0.0192 + 0.01269) * r,
    )


def zika_rates(y, t, p):
    sh, eh, ih, rh, sm, em, im = y
    beta_mh, beta_hm, gamma_h, alpha_h = p
    bites, mu_h, mu_m = 0.5 / (sh + eh + ih + rh), 1 / (70 * 365), 1 / 21
    people, mosquitoes = bites * beta_mh * im * sh, bites * beta_hm * ih * sm
    return (
        5 - people - mu_h * sh,
        people - (1 / 7.5 + gamma_h + mu_h) * eh,
        eh / 7.5 - (mu_h + alpha_h) * ih,
        gamma_h * eh - mu_h * rh,
        500 - mosquitoes - mu_m * sm,
        mosquitoes - (1 / 3 + mu_m) * em,
        em / 3 - mu_m * im,
    )


def age_rates(contacts, people, arrays=np):
    """The recovered do not feed back, so a competent user leaves them out."""

    def rates(y, t, p):
        s, e, i = y.reshape(3, -1)
        infection, onset = p[0] * s * (contacts @ (i / people)), p[1] * e
        return arrays.concatenate((-infection, infection - onset, onset - p[2] * i))

    return rates


def australia():
    path = episwarm.example("australia")
    data = pd.read_csv(path.with_name("australia-2017.csv")).positives.to_numpy(float)
    initial, best = np.array([24584.372, 0.557, 0.036, 0.035]), np.array([2.05008, 7, 1.4, 2.58659])
    return Model("Australia", episwarm.load(path), australia_rates, initial, np.eye(4)[2], np.arange(52.0), data, best)


def _synthetic(name, tables, rates, initial, weights, times, best, arrays=()):
    truth = odeint(rates, initial, times, (best,), rtol=1e-10) @ weights
    data = truth * np.random.default_rng(0).lognormal(0, 0.1, len(times))
    study = episwarm.Study.from_dict({**tables, "data": pd.DataFrame({"day": times, "y": data})})
    return Model(name, study, rates, initial, weights, times, data, best, arrays)


def zika():
    tables = tomllib.loads(episwarm.example("zika").read_text(encoding="utf-8"))
    free = ("beta_mh", "beta_hm", "gamma_h", "alpha_h")
    fixed = {name: value for name, value in tables["parameters"].items() if name not in free}
    tables |= {
        "parameters": fixed | {name: {"min": 0.01, "max": 1} for name in free},
        "observe": {"y": {"value": "Ih"}},
    }
    initial, best = np.array(list(tables["initial"].values()), float), np.array([0.33, 0.33, 1 / 8.5, 0.1])
    return _synthetic("Zika", tables, zika_rates, initial, np.eye(7)[2], np.arange(0.0, 101, 2), best)


def ages(groups=16):
    rng, age = np.random.default_rng(1), np.linspace(0, 1, groups)
    contacts = np.exp(-4 * np.abs(age[:, None] - age)) * rng.uniform(0.5, 1.5, (groups, groups)) * 40 / groups
    people = rng.uniform(2e6, 5e6, groups)
    ranges = {"beta": {"min": 0.005, "max": 0.1}, "sigma": {"min": 0.1, "max": 1}, "gamma": {"min": 0.05, "max": 1}}
    tables = {
        "groups": {"names": [f"g{i}" for i in range(groups)]},
        "flows": {"a": "S -> E : beta * S * (C @ (I / N))", "b": "E -> I : sigma * E", "c": "I -> R : gamma * I"},
        "initial": {"S": "N - 10", "E": 0, "I": 10, "R": 0},
        "parameters": {**ranges, "N": people, "C": contacts},
        "observe": {"y": {"value": "sum(I)"}},
    }
    initial, weights = np.concatenate([people - 10, 0 * people, 0 * people + 10]), np.repeat([0.0, 0, 1], groups)
    rates, best = age_rates(contacts, people), np.array([0.025, 1 / 3, 1 / 5])
    return _synthetic(
        f"{groups} groups", tables, rates, initial, weights, np.arange(53.0) * 7, best, (contacts, people)
    )


def candidates(model, near, count=1024):
    """Within 10% of the best point (and within the box), or all over the box."""
    low, high = episwarm.objective(model.study).bounds.T
    if near:
        low, high = np.maximum(low, 0.9 * model.best), np.minimum(high, 1.1 * model.best)
    return np.random.default_rng(2).uniform(low, high, (count, len(low)))


def with_odeint(model):
    """(points, rtol) -> mean squared errors. Every peer takes atol as a thousandth of rtol."""

    def losses(points, rtol):
        settings = {"rtol": rtol, "atol": rtol * 1e-3, "mxstep": 100_000}
        paths = [odeint(model.rates, model.initial, model.times, (p,), **settings) for p in points.tolist()]
        return np.mean((np.array(paths) @ model.weights - model.data) ** 2, axis=1)

    return losses
