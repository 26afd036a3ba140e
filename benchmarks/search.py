"""How often each optimizer reaches the best loss seen on a study, and at what cost.

    python benchmarks/search.py [STUDY.toml ...] --seeds 50

Prints a Markdown table. Time is the median for one search, with the model already compiled.
"""

import argparse
import time
from pathlib import Path
from statistics import median

from episwarm import example
from episwarm.fitting.objective import Objective
from episwarm.optimizers import OPTIMIZERS, Problem, search
from episwarm.study import load

SAME_LOSS = 1e-5  # relative
ZERO_LOSS = 1e-15  # below this, a loss on exact data is the solver's error


def runs(problem: Problem, optimizer: str, seeds: int, budget: int | None) -> list[tuple[float, int, float]]:
    """The loss, evaluations and seconds of each seed."""
    search(problem, optimizer=optimizer, iterations=2, polish=False)  # imports and compiles
    results = []
    for seed in range(seeds):
        began = time.perf_counter()
        found = search(problem, optimizer=optimizer, seed=seed, budget=budget)
        results.append((found.value, found.evaluations, time.perf_counter() - began))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", type=Path, default=[example("australia"), example("bison")])
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--optimizer", action="append", choices=OPTIMIZERS, help="repeatable; by default all")
    parser.add_argument("--budget", type=int, help="the most evaluations for one search")
    arguments = parser.parse_args()
    print("| study | optimizer | best loss seen | seeds that reach it | evaluations | seconds |")
    print("|---|---|---|---|---|---|")
    for path in arguments.studies:
        problem = Objective(load(path)).problem()
        names = arguments.optimizer or OPTIMIZERS
        results = {name: runs(problem, name, arguments.seeds, arguments.budget) for name in names}
        best = min(loss for rows in results.values() for loss, _, _ in rows)
        for name, rows in results.items():
            losses, evaluations, seconds = zip(*rows, strict=True)
            share = sum(loss <= best + SAME_LOSS * abs(best) + ZERO_LOSS for loss in losses) / len(losses)
            cells = [path.stem, name, f"{best:.7g}", f"{share:.0%}", f"{median(evaluations):,.0f}"]
            print("|", " | ".join([*cells, f"{median(seconds):.2f}"]), "|", flush=True)


if __name__ == "__main__":
    main()
