"""Growth with the number of groups, with cores, and with the number of models loaded."""

import gc
import os
import resource
import subprocess
import sys
from functools import partial

import models
import numpy as np
from measuring import header, race, row, timed

import episwarm


def megabytes():
    """The most that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def groups():
    header("groups", "matrix entries", "seconds to compile", "µs a solve", "against odeint at 1e-6", "peak MB")
    for size in (16, 40, 80, 160):
        model = models.ages(size)
        loss, points = episwarm.objective(model.study), models.candidates(model, near=True, count=128)
        compiling, _ = timed(partial(loss, model.best))
        works = partial(loss, points), partial(models.with_odeint(model), points[:8], 1e-6)
        ours, theirs = race(*works, rounds=15) / np.array([len(points), 8])
        row(size, size**2, compiling, ours * 1e6, f"{theirs / ours:.1f}×", megabytes())


def cores():
    model = models.australia()
    loss, points = episwarm.objective(model.study), models.candidates(model, near=True, count=32_768)

    def on(threads):
        os.environ["EPISWARM_THREADS"] = threads
        loss(points)

    one, two = race(partial(on, "1"), partial(on, "2"), rounds=60)
    print(f"\n{len(points):,} candidates are scored {one / two:.2f} times faster on two cores than on one.")


def many_models():
    header("different models solved", "peak MB")
    for count in range(1, 1001):
        tables = {"time": {"end": 1}, "equations": {"x": f"-{count / 1000} * x"}, "initial": {"x": 1}}
        assert np.isclose(episwarm.simulate(episwarm.Study.from_dict(tables)).states["x"][-1], np.exp(-count / 1000))
        if count in (100, 250, 500, 1000):
            gc.collect()
            row(count, megabytes())


def one_fit():
    episwarm.fit(episwarm.load(episwarm.example("australia")))
    print(f"\nA default fit of the Australian case peaks at {megabytes():.0f} MB.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cores, groups, many_models, one_fit)}
    if len(sys.argv) > 1:
        parts[sys.argv[1]]()
    else:
        for name in parts:  # A peak of memory belongs to a process.
            threads = {"EPISWARM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
            subprocess.run([sys.executable, __file__, name], env=os.environ | threads, check=True)
