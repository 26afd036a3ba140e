"""Paper 1: ten bee colony fits of SEIRS to Australian influenza at each of four populations."""

from typing import TYPE_CHECKING

import numpy as np

import episwarm
from episwarm.papers import inputs
from episwarm.papers.charts import Chart, Line, Panel
from episwarm.papers.result import Experiment, Pair
from episwarm.results import Table, cell, table_of

if TYPE_CHECKING:
    from episwarm.fitting.comparisons.optimizers import Runs

REPEATS, ITERATIONS = 10, 1000
STEP = 0.1  # of a week; the paper states none
NAMES = ("beta", "sigma", "gamma", "k")
STATISTICS = ("best", "worst", "mean", "standard deviation")
# The paper's table 4.
PUBLISHED = {
    25: (5288.04, 10915.2, 7835.29, 2073.42),
    50: (5082.31, 10930.9, 7535.53, 2070.4),
    75: (4759.52, 10140.6, 5727.19, 1602.13),
    100: (4672.07, 7085.33, 5913.48, 853.29),
}
BEST_POINT, BEST_ERROR = (2.23, 5.63, 1.32, 3.12), 4672.07
NINTH_POINT, NINTH_ERROR = (2.97, 7, 1, 11.26), 10140.6


def run(seed: int) -> Experiment:
    study = inputs.study("australia")
    compared = episwarm.compare_optimizers(
        study,
        ["bee-colony"],
        list(PUBLISHED),
        repeats=REPEATS,
        iterations=ITERATIONS,
        polish=False,
        seed=seed,
        integrator="rk4",
        step=STEP,
    )
    colonies = dict(zip(PUBLISHED, compared.runs, strict=True))
    losses = np.concatenate([runs.losses for runs in compared.runs])
    point = np.vstack([runs.estimates for runs in compared.runs])[losses.argmin()]
    at_best, at_ninth = _errors(study, BEST_POINT, NINTH_POINT)
    [with_living_total] = _errors(_with_living_total(), BEST_POINT)
    pairs = [
        Pair("MSE at the paper's best point", BEST_ERROR, at_best),
        Pair("MSE at its run IX of 75 bees", NINTH_ERROR, at_ninth),
        *(pair for bees, runs in colonies.items() for pair in _statistics(bees, runs)),
        *(Pair(f"best {name}", *both) for name, *both in zip(NAMES, BEST_POINT, point.tolist(), strict=True)),
    ]
    findings = [
        f"The paper's best point gives an MSE of {cell(at_best)}, against the printed {cell(BEST_ERROR)}; the point "
        "is printed to two decimals only.",
        "That needs N held at 24585 and I compared with the counts unscaled. With N = S + E + I + R, as in its "
        f"equation 2, the same point gives {cell(with_living_total)}. This is not a model to advise anyone with.",
        f"Our {len(losses)} unpolished runs end between {cell(losses.min())} and {cell(losses.max())}, and "
        f"{np.sum(losses < BEST_ERROR)} of them beat the paper's best.",
        "Its table of runs cannot be matched figure for figure: the runs are random, it states no RK4 step (ours is "
        f"{STEP} week), and its printed loop sends out about one onlooker an iteration, where all of ours fly.",
    ]
    charts = [_convergence(colonies), _curves(study, colonies)]
    return Experiment(findings, pairs, charts, [_each_run(colonies, seed)], compared.warnings)


def _errors(study: episwarm.Study, *points: tuple[float, ...]) -> list[float]:
    return list(episwarm.objective(study, integrator="rk4", step=STEP)(points).tolist())


def _with_living_total() -> episwarm.Study:
    parameters = {name: value for name, value in inputs.tables("australia")["parameters"].items() if name != "N"}
    return inputs.study("australia", parameters=parameters, define={"N": "S + E + I + R"})


def _statistics(bees: int, runs: "Runs") -> list[Pair]:
    ours = runs.losses.min(), runs.losses.max(), runs.losses.mean(), runs.losses.std(ddof=1)
    rows = zip(STATISTICS, PUBLISHED[bees], ours, strict=True)
    return [Pair(f"MSE with {bees} bees: {name}", published, float(value)) for name, published, value in rows]


def _each_run(colonies: dict[int, "Runs"], seed: int) -> Table:
    rows = [
        {"bees": bees, "seed": seed + i, "MSE": runs.losses[i]} | dict(zip(NAMES, point, strict=True))
        for bees, runs in colonies.items()
        for i, point in enumerate(runs.estimates)
    ]
    return table_of("runs", "each run", rows, shown=False)


def _convergence(colonies: dict[int, "Runs"]) -> Chart:
    panels = []
    for bees, runs in colonies.items():
        # The first population is iteration 0, which a logarithmic axis cannot show.
        later = runs.curve_at >= 2 * bees
        iterations = runs.curve_at[later] / bees - 1
        ours = Line("our runs", iterations, runs.curves[:, later].T, "bundle")
        published = Line("the paper's mean at the end", iterations[[0, -1]], np.full(2, PUBLISHED[bees][2]), "baseline")
        panels.append(Panel(f"{bees} bees", "iteration", "MSE", [ours, published], log="xy"))
    return Chart("convergence", "The least error so far in each run of the bee colony.", panels)


def _curves(study: episwarm.Study, colonies: dict[int, "Runs"]) -> Chart:
    def curve(point: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
        fixed = study.with_values(dict(zip(NAMES, point, strict=True)))
        solved = episwarm.simulate(fixed, integrator="rk4", step=STEP)
        return solved.time, solved.states["I"]

    lines = [Line("data", *inputs.series("australia", "positives"), "data")]
    for colour, (bees, runs) in enumerate(colonies.items()):
        lines.append(Line(f"{bees} bees", *curve(tuple(runs.estimates[runs.losses.argmin()])), colour=colour))
    lines.append(Line("the paper's best", *curve(BEST_POINT), "baseline"))
    panel = Panel("Influenza in Australia", "weeks since 2 January 2017", "positive tests", lines)
    return Chart("fit", "The best run at each population. Curves that agree hide one another.", [panel])
