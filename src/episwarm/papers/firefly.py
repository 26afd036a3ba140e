"""Paper 5: fireflies pick the two weights of vaccination against Zika."""

import episwarm
from episwarm.papers import inputs, weights
from episwarm.papers.result import Experiment, Pair
from episwarm.results import cell

WEIGHTS, COST = {"W1": 0.101, "W2": 6.131}, 619955.388
TITLES = {
    "Sh": "Susceptible people",
    "Eh": "Exposed people",
    "Ih": "Infected people",
    "Rh": "Recovered people",
    "Sm": "Susceptible mosquitoes",
    "Em": "Exposed mosquitoes",
    "Im": "Infected mosquitoes",
    "u": "Vaccination",
}


def run(seed: int) -> Experiment:
    study = inputs.study("zika")
    tuned = episwarm.tune(
        study,
        optimizer="firefly",
        population=10,
        iterations=50,
        polish=False,
        seed=seed,
        settings={"attractiveness": 1, "absorption": 5, "randomness": 0.1},
        solver="sweep",
    )
    inputs.stop_if_interrupted(tuned.interrupted)
    theirs, cheaper = (
        episwarm.optimal_control(study.with_values(values), solver="sweep") for values in (WEIGHTS, WEIGHTS | {"W2": 1})
    )
    inputs.stop_if_interrupted(theirs.interrupted or cheaper.interrupted)
    pairs = [
        *(Pair(name, value, tuned.weights[name]) for name, value in WEIGHTS.items()),
        Pair("J at the weights found", COST, tuned.cost),
        Pair("J at the paper's weights", COST, theirs.cost),
        *weights.claims(tuned, dict.fromkeys(("Sh", "Eh", "Ih", "Em", "Im"), False) | {"Rh": True}),
    ]
    findings = [
        f"The paper's J of {COST} cannot be reproduced: it states no horizon or ranges, and its death rate α_h "
        f"is illegible in the available scan. With the values of the example zika, its weights give "
        f"{cell(theirs.cost)}.",
        *weights.outcome(tuned, "zika"),
        f"A swarm can stop almost anywhere in W2: from the paper's {WEIGHTS['W2']} down to 1, J falls by only "
        f"{1 - cheaper.cost / theirs.cost:.1%}.",
    ]
    warnings = dict.fromkeys((*tuned.warnings, *theirs.warnings))
    return Experiment(findings, pairs, weights.charts(tuned, TITLES, "days"), warnings=tuple(warnings))
