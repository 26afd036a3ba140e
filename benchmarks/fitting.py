"""Whole fits of the Australian case, beside SciPy and pygmo. Both sides have one core."""

from measuring import header, hold_to, row, timed

hold_to(1)

import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median

import models
import pygmo
import scipy_fit

import episwarm

SEEDS = range(5)
MODEL = models.australia()


class Problem:
    def fitness(self, point):
        return [scipy_fit.loss(point, MODEL.data)]

    def get_bounds(self):
        return tuple(zip(*scipy_fit.BOUNDS, strict=True))


def report(work, ours, theirs):
    """Each side is a list of (seconds, loss)."""
    seconds = [median(time for time, _ in side) for side in (ours, theirs)]
    row(
        work,
        *seconds,
        f"{seconds[1] / seconds[0]:.1f}×",
        *(f"{max(loss for _, loss in s):.2f}" for s in (ours, theirs)),
    )


def process(*line):
    return timed(partial(subprocess.check_output, [sys.executable, *line], text=True))


if __name__ == "__main__":
    header("work", "episwarm (s)", "peer (s)", "ratio", "our worst loss", "the peer's")
    episwarm.fit(MODEL.study)
    report(
        "the default fit, warm; `differential_evolution`",
        [timed(lambda seed=seed: episwarm.fit(MODEL.study, seed=seed).loss) for seed in SEEDS],
        [timed(partial(scipy_fit.fit, MODEL.data, seed)) for seed in SEEDS],
    )
    study, script = episwarm.example("australia"), Path(__file__).with_name("scipy_fit.py")
    runs = [process("-m", "episwarm", "fit", study) for _ in range(5)]
    report(
        "the same as whole processes",
        [(time, float(text.split("error of ")[1].split(";")[0])) for time, text in runs],
        [
            (time, float(text))
            for time, text in (process(script, study.with_name("australia-2017.csv")) for _ in range(3))
        ],
    )
    # 50 sources, and 100 solves in each of 100 iterations.
    colony = partial(episwarm.fit, MODEL.study, optimizer="bee-colony", population=100, iterations=100, polish=False)
    theirs = pygmo.algorithm(pygmo.bee_colony(gen=100, limit=200, seed=0))
    report(
        "bee colony, 10,050 solves; pygmo's",
        [timed(lambda: colony().loss) for _ in range(5)],
        [timed(lambda: theirs.evolve(pygmo.population(Problem(), 50, seed=0)).champion_f[0])],
    )
