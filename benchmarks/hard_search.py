"""How often, and how soon, `auto` reaches the best known loss of published problems with no guess. One core.

    STANDARDS=FOLDER python benchmarks/hard_search.py [NAME ...] --seeds 20

The problems come from FOLDER/benchmarks. Times are of the processor, from reading the files on, compiling
included and imports not. The peer is pyPESTO's
multi-start with fides, on libroadrunner with finite differences; it is stopped at `--lead` times our median.
"""

from measuring import header, hold_to, row

hold_to(1)

import argparse
import logging
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from statistics import median

import numpy as np
from published import benchmark_problem, standards_folder

import episwarm
from episwarm.kernel.ode.integrator import compile_integrator
from episwarm.optimizers import search

NEAR = 0.05
BEST_KNOWN = {
    "Bertozzi": 158.864,
    "Boehm": 138.222,
    "Crauste": 190.457,
    "Giordano": -3488.341,
    "Okuonghae": 373.548,
    "Oliveira": 7904.946,
    "Perelson": 222.281,
    "Rahman": 21.153,
    "Zhao": 501.227,
}


class Over(BaseException):
    """Ends a search, past any handler of the peer's."""


def ours(path, goal, seed, to_the_end):
    """The seconds to the goal (infinite if it was missed), and to the search's own end."""
    compile_integrator.cache_clear()
    began, reached = time.process_time(), []
    objective = episwarm.objective(path)
    loss_of = objective.loss_of

    def watched(*arguments):
        losses = loss_of(*arguments)
        if losses.min() <= goal:
            reached.append(time.process_time() - began)
            if not to_the_end:
                raise Over
        return losses

    objective.loss_of = watched
    with suppress(Over):
        if search(replace(objective.problem(), guess=None), seed=seed).value > goal:
            reached.clear()
    return min(reached, default=np.inf), time.process_time() - began


def peer(path, goal, seconds):
    """The seconds to the goal, or infinity. Its imports and the building of its model are not counted."""
    import fides
    import petab.v1 as petab
    import pypesto.optimize
    import roadrunner
    from pypesto.objective.roadrunner import PetabImporterRR

    logging.disable()
    warnings.simplefilter("ignore")
    roadrunner.Logger.disableLogging()
    problem = PetabImporterRR(petab.Problem.from_yaml(str(path))).create_problem()
    plain, began, best = problem.objective, time.process_time(), [np.inf]

    def loss(point):
        with suppress(RuntimeError):
            best.append(plain(point))
        if best[-1] <= goal or time.process_time() - began > seconds:
            raise Over
        return best.pop() if len(best) > 1 else np.inf

    differenced = pypesto.FD(pypesto.Objective(fun=loss), method="forward", delta_fun=1e-5)
    optimizer = pypesto.optimize.FidesOptimizer(hessian_update=fides.BFGS(), verbose=logging.CRITICAL)
    np.random.seed(0)
    with suppress(Over):
        while True:
            whole = pypesto.Problem(differenced, problem.lb, problem.ub)
            pypesto.optimize.minimize(whole, optimizer, n_starts=1, progress_bar=False)
    return time.process_time() - began if best[-1] <= goal else np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(BEST_KNOWN))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--lead", type=float, default=5, help="0 leaves the peer out")
    parser.add_argument("--to-the-end", action="store_true", help="do not stop our search at the best known loss")
    arguments = parser.parse_args()
    if not (folder := standards_folder()):
        return
    episwarm.load(next(filter(None, (benchmark_problem(folder, name) for name in arguments.names))))  # imports
    header("problem", "runs that reach it", "median s", "longest s", "longest run, s", "pyPESTO, s")
    for name in arguments.names:
        if path := benchmark_problem(folder, name):
            goal, seeds = BEST_KNOWN[name] + NEAR, range(arguments.first_seed, arguments.first_seed + arguments.seeds)
            times, ends = zip(*(ours(path, goal, seed, arguments.to_the_end) for seed in seeds), strict=True)
            theirs, allowed = "", arguments.lead * median(times)
            if 0 < allowed < np.inf:
                theirs = found if (found := peer(path, goal, allowed)) < np.inf else f"over {allowed:.3g}"
            row(name, f"{np.isfinite(times).sum()} of {len(times)}", median(times), max(times), max(ends), theirs)


if __name__ == "__main__":
    main()
