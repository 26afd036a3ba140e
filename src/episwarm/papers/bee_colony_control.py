"""Paper 2: a bee colony picks the three weights of influenza control."""

import numpy as np
from numpy.typing import NDArray

import episwarm
from episwarm.arrays import Floats
from episwarm.papers import inputs, weights
from episwarm.papers.result import Experiment, Pair

SOURCES = 20  # Its "20 bees" are the employed ones, one a source, and there are as many onlookers.
SCHEME = "semi-implicit"
TITLES = {"S": "Susceptible", "I": "Infected", "R": "Recovered", "u1": "Prevention", "u2": "Treatment"}


def run(seed: int) -> Experiment:
    tuned = episwarm.tune(
        inputs.study("flu-control"),
        optimizer="bee-colony",
        population=2 * SOURCES,
        iterations=50,
        polish=False,
        seed=seed,
        settings={"move": "modification-rate", "modification_rate": 0.8},
        scheme=SCHEME,
    )
    inputs.stop_if_interrupted(tuned.interrupted)
    time = tuned.time
    extra_susceptible = tuned.states["S"] - tuned.states_uncontrolled["S"]
    lower, higher = longest_stretch(time, extra_susceptible < 0), longest_stretch(time, extra_susceptible > 0)
    little = longest_stretch(time, tuned.controls["u2"] < 0.5)
    pairs = [
        *(Pair(name, None, value) for name, value in tuned.weights.items()),
        Pair("J", None, tuned.cost),
        Pair("J with no control", None, tuned.cost_uncontrolled),
        Pair("control lowers S at first", True, bool(lower and lower[0] <= time[1])),
        Pair("control raises S later", True, bool(lower and higher and higher[0] > lower[1])),
        *weights.claims(tuned, {"I": False, "R": True}),
        Pair("prevention starts in full", True, bool(tuned.controls["u1"][0] > 0.99)),
        Pair("there is a stretch with little treatment (under half)", True, little is not None),
    ]
    findings = [
        "The paper states no initial state, horizon, ranges or resulting numbers, so only its reading of its plots "
        "can be checked. The missing values are those of the example flu-control.",
        *weights.outcome(tuned, "flu-control"),
        f"With control, S is lower {_when(lower)} and higher {_when(higher)}.",
        f"Treatment is under half its greatest rate {_when(little)}. With no final cost every plan eases off as the "
        "horizon nears, so a stretch there says little about the disease.",
        f"The {SCHEME} scheme is swept to convergence: the single pass that the paper prints gives no optimum.",
    ]
    return Experiment(findings, pairs, weights.charts(tuned, TITLES, "t"), warnings=tuned.warnings)


def longest_stretch(time: Floats, holds: NDArray[np.bool_]) -> tuple[float, float] | None:
    """The first and last time of the longest run in which something holds. A single time is no stretch."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    runs = [(float(time[first]), float(time[after - 1])) for first, after in edges.reshape(-1, 2) if after - first > 1]
    return max(runs, key=lambda run: run[1] - run[0], default=None)


def _when(stretch: tuple[float, float] | None) -> str:
    return f"from t = {stretch[0]:.1f} to {stretch[1]:.1f}" if stretch else "at no time"
