"""Paper 2: a bee colony picks the three weights of influenza control."""

import episwarm
from episwarm.papers import material, weights
from episwarm.papers.result import Experiment, Pair

SCHEME = "semi-implicit"
TITLES = {"S": "Susceptible", "I": "Infected", "R": "Recovered", "u1": "Prevention", "u2": "Treatment"}


def run(seed: int) -> Experiment:
    tuned = episwarm.tune(
        material.study("flu-control"),
        optimizer="bee-colony",
        population=20,
        iterations=50,
        polish=False,
        seed=seed,
        settings={"move": "modification-rate", "modification_rate": 0.8},
        scheme=SCHEME,
    )
    material.stop_if(tuned.interrupted)
    pairs = [
        *(Pair(name, None, value) for name, value in tuned.weights.items()),
        Pair("J", None, tuned.cost),
        Pair("J with no control", None, tuned.cost_uncontrolled),
        *weights.claims(tuned, {"I": False, "R": True}),
        Pair("prevention starts in full", True, bool(tuned.controls["u1"][0] > 0.99)),
    ]
    findings = [
        "The paper states no initial state, horizon, ranges or resulting numbers, so only its reading of its plots "
        "can be checked. The missing values are those of the example flu-control.",
        *weights.outcome(tuned, "flu-control"),
        f"The {SCHEME} scheme is swept to convergence: the single pass that the paper prints gives no optimum.",
    ]
    return Experiment(findings, pairs, weights.charts(tuned, TITLES, "t"), warnings=tuned.warnings)
