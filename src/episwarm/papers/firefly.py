"""Paper 5: fireflies pick the two weights of vaccination against Zika."""

import episwarm
from episwarm.papers import material, weights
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
    study = material.study("zika")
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
    material.stop_if(tuned.interrupted)
    theirs = episwarm.optimal_control(study.with_values(WEIGHTS), solver="sweep")
    material.stop_if(theirs.interrupted)
    pairs = [
        *(Pair(name, value, tuned.weights[name]) for name, value in WEIGHTS.items()),
        Pair("J at the weights found", COST, tuned.cost),
        Pair("J at the paper's weights", COST, theirs.cost),
        *weights.claims(tuned, dict.fromkeys(("Sh", "Eh", "Ih", "Em", "Im"), False) | {"Rh": True}),
    ]
    findings = [
        f"The paper's J of {cell(COST)} cannot be reproduced: it states no horizon or ranges, and its death rate α_h "
        f"is illegible in the available scan. With the values of the example zika, its weights give "
        f"{cell(theirs.cost)}.",
        *weights.outcome(tuned, "zika"),
        f"The paper's weights cost {theirs.cost / tuned.cost - 1:+.1%} against ours: W2 has little effect on J.",
    ]
    warnings = dict.fromkeys((*tuned.warnings, *theirs.warnings))
    return Experiment(findings, pairs, weights.charts(tuned, TITLES, "days"), warnings=tuple(warnings))
