"""How often each optimizer reaches the best loss seen on a study, and at what cost.

    python benchmarks/search.py [STUDY.toml ...] --seeds 50

Prints a Markdown table. Time is the median for one search, with the model already compiled.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np
from measuring import header, row, timed

from episwarm import example
from episwarm.fitting.objective import Objective
from episwarm.optimizers import OPTIMIZERS, search
from episwarm.study import load

SAME_LOSS = 1e-5  # relative
ZERO_LOSS = 1e-15  # below this, a loss on exact data is the solver's error


def runs(problem, optimizer, seeds, budget, polish):
    """The seconds and loss of each seed."""
    search(problem, optimizer=optimizer, iterations=2, polish=False)  # imports and compiles
    one = partial(search, problem, optimizer=optimizer, budget=budget, polish=polish)
    found = [timed(partial(one, seed=seed)) for seed in range(seeds)]
    # By a tight solve, so that no run wins by the solver's error.
    losses = problem.local.score(np.array([minimum.point for _, minimum in found]), np.arange(seeds))
    return [(seconds, loss) for (seconds, _), loss in zip(found, losses.tolist(), strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", type=Path, default=[example("australia"), example("bison")])
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--optimizer", action="append", choices=OPTIMIZERS, help="repeatable; by default all")
    parser.add_argument("--budget", type=int, help="the most evaluations for one search")
    parser.add_argument("--no-polish", dest="polish", action="store_false", help="the swarms by themselves")
    arguments = parser.parse_args()
    names = arguments.optimizer or OPTIMIZERS
    header("study", "parameters", "best loss", *names)
    for path in arguments.studies:
        study = load(path)
        problem = replace(Objective(study).problem(), guess=None)
        results = [runs(problem, name, arguments.seeds, arguments.budget, arguments.polish) for name in names]
        best = min(search(problem).value, *(loss for found in results for _, loss in found))
        cells = [
            f"{mean(loss <= best + SAME_LOSS * abs(best) + ZERO_LOSS for _, loss in found):.0%},"
            f" {median(seconds for seconds, _ in found):.2f} s"
            for found in results
        ]
        row(path.stem, len(study.estimated), f"{best:.7g}", *cells)


if __name__ == "__main__":
    main()
