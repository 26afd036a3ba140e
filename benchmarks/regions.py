"""How much faster 200 synthetic regional fits run on two cores than on one: python benchmarks/regions.py

Each timing is the whole call of `batch` in a new process that is held to its cores: reading the file, compiling,
starting the worker and fitting. Needs Linux, two cores and an idle machine.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.integrate import odeint

STUDY = """
[time]
start = 0
[flows]
infection = "S -> E : beta * S * I / N"
onset = "E -> I : E / 3"
recovery = "I -> R : I / 5"
[initial]
S = "N - I0"
E = 0
I = "I0"
R = 0
[parameters]
N = { column = "population" }
beta = { min = 0.1, max = 2 }
I0 = { min = 1, max = 1000, scale = "log" }
reported = { min = 0.01, max = 1 }
[data]
file = "cases.csv"
time = "day"
[observe.cases]
incidence = "reported * onset"
noise = "poisson"
"""


def seir(y, t, beta, people):
    s, e, i, _ = y
    return [-beta * s * i / people, beta * s * i / people - e / 3, e / 3 - i / 5, e / 3]


def write_regions(folder, count):
    rng, lines = np.random.default_rng(0), ["region,day,population,cases"]
    for region in range(count):
        people, beta, first = round(10 ** rng.uniform(5, 6.5)), rng.uniform(0.4, 0.8), rng.uniform(10, 100)
        onsets = np.diff(odeint(seir, [people - first, 0, first, 0], np.arange(121), (beta, people))[:, 3])
        cases = rng.poisson(rng.uniform(0.1, 0.6) * np.maximum(onsets, 0))
        lines += [f"R{region},{day},{people},{value}" for day, value in enumerate(cases, 1)]
    (folder / "cases.csv").write_text("\n".join(lines))
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def time_on(cores, study):
    """Seconds, and the table of estimates."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "EPISWARM_THREADS": str(len(cores))}
    line = [sys.executable, __file__, str(study), *map(str, cores)]
    seconds, _, table = subprocess.check_output(line, env=environment, text=True).partition("\n")
    return float(seconds), table


def speed_up(count=200):
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        raise SystemExit("This benchmark needs two cores.")
    with tempfile.TemporaryDirectory() as folder:
        study = write_regions(Path(folder), count)
        rounds = [(time_on(cores[:1], study), time_on(cores, study)) for _ in range(5)]
    ones, twos = np.array([[seconds for seconds, _ in pair] for pair in rounds]).T
    # Means, since a shared machine's quiet spells come more often to one core than to both at once.
    one, two = ones.mean(), twos.mean()
    print(f"{one:.1f} s on one core, {two:.1f} s on two. The five pairs' ratios: {(ones / twos).round(2)}.")
    tables = {table for pair in rounds for _, table in pair}
    if len(tables) > 1 or tables.pop().count(",fitted,") != count:
        raise SystemExit("The runs must fit every region, and agree to the last digit.")
    return one / two


def run_once(study, *cores):
    os.sched_setaffinity(0, map(int, cores))
    from episwarm import batch

    start = time.perf_counter()
    result = batch(study, by="region")
    print(time.perf_counter() - start, result.to_frame().to_csv(), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_once(*sys.argv[1:])
    else:
        print(f"200 regional fits run {speed_up():.2f} times faster on two cores than on one.")
