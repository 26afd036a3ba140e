"""SIR's two parameters recovered from exact synthetic data, twenty times: the paper's tables 8 and 9."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import ttest_1samp

import episwarm
from episwarm.arrays import Floats
from episwarm.papers import inputs
from episwarm.papers.charts import Chart, Line, Panel
from episwarm.papers.particle_swarm.flight import AS_PRINTED, ITERATIONS, SETTLING, Flight, fly
from episwarm.papers.result import Experiment, Pair
from episwarm.progress import task
from episwarm.results import Table, table_of

# The true α and β; then the paper's estimates of them, the error of its curves, and its iterations.
ROWS = np.array(
    [
        (0.9756, 0.6774, 0.95459, 0.67289, 1.62e-03, 127),
        (0.1614, 0.1245, 0.16097, 0.12451, 8.49e-05, 125),
        (0.7945, 0.5955, 0.77836, 0.58998, 7.73e-04, 129),
        (0.9244, 0.7729, 0.89617, 0.75741, 5.35e-04, 143),
        (0.4663, 0.5796, 0.45013, 0.56176, 9.97e-06, 123),
        (0.6136, 0.6839, 0.59115, 0.66251, 3.09e-05, 132),
        (0.4105, 0.4273, 0.40193, 0.42014, 1.09e-03, 192),
        (0.9692, 0.2768, 0.95882, 0.28262, 3.10e-02, 137),
        (0.6532, 0.9780, 0.60877, 0.91649, 4.21e-06, 144),
        (0.7714, 0.9649, 0.72709, 0.91538, 1.90e-05, 141),
        (0.4152, 0.7281, 0.39123, 0.68834, 3.57e-05, 162),
        (0.1491, 0.7248, 0.13650, 0.66395, 5.14e-07, 151),
        (0.4943, 0.6450, 0.47435, 0.62158, 7.99e-06, 140),
        (0.8487, 0.0859, 0.86256, 0.08594, 2.60e-02, 179),
        (0.6778, 0.5279, 0.66525, 0.52294, 4.69e-04, 99),
        (0.4459, 0.8515, 0.41431, 0.79392, 1.73e-06, 140),
        (0.4971, 0.2100, 0.49476, 0.21253, 5.99e-03, 145),
        (0.1561, 0.8267, 0.14093, 0.74714, 3.22e-07, 118),
        (0.6979, 0.2064, 0.69284, 0.20934, 1.98e-02, 192),
        (0.2047, 0.4755, 0.19547, 0.45483, 3.10e-06, 154),
    ]
)
TRUTH, PUBLISHED, CURVE_ERRORS, ITERATIONS_TAKEN = ROWS[:, :2], ROWS[:, 2:4], ROWS[:, 4], ROWS[:, 5]
MATCH = 1e-3  # the relative gap within which an estimate is the paper's
# The paper's figure 8: the mean relative error, t and p.
T_TESTS = {"alpha": (0.03729584, 1.1893, 0.1245), "beta": (0.03345376, 0.55159, 0.2938)}
PLOTTED = (1, 4, 11, 20)  # the rows of its figures 5 to 7
STATES, STEP = ("s", "i", "r"), 0.3
EULER, ACCURATE, ABSOLUTE, PRINTED = "Euler", "accurate solver", "Euler, absolute loss", "Euler, update as printed"
# Each way of fitting: the loss, the integrator, its step, and the swarm's settings.
FITS = {
    EULER: ("least-squares", "euler", STEP, SETTLING),
    ACCURATE: ("least-squares", "adaptive", None, SETTLING),
    ABSOLUTE: ("absolute", "euler", STEP, SETTLING),
    PRINTED: ("least-squares", "euler", STEP, AS_PRINTED),
}


def run(seed: int) -> Experiment:
    data = [_solved(point, "adaptive") for point in TRUTH]
    flights: dict[str, list[Flight]] = {}
    with task("SIR recoveries", len(FITS)) as advance:
        for way in FITS:
            flights[way] = [_recover(frame, way, seed + row) for row, frame in enumerate(data)]
            advance(1)
    estimates = {way: np.array([flight.point for flight in found]) for way, found in flights.items()}
    errors = {way: np.abs(points / TRUTH - 1) for way, points in {"published": PUBLISHED, **estimates}.items()}
    gaps = {way: np.abs(points / PUBLISHED - 1).max() for way, points in estimates.items()}
    matched = (np.abs(estimates[EULER] / PUBLISHED - 1) <= MATCH).all(axis=1)
    pairs = [
        Pair(f"SIR by Euler: rows of table 9 with both estimates within {MATCH:.1%}", len(ROWS), int(matched.sum())),
        Pair("SIR by Euler: largest relative error", 0.0972, float(errors[EULER].max())),
    ]
    columns = _table_9(data, flights[EULER])
    too_small = columns["absolute error of the curves"][1] / CURVE_ERRORS
    for (name, published), column in zip(T_TESTS.items(), errors[EULER].T, strict=True):
        rows = zip(("mean relative error", "t", "p"), published, t_test(column), strict=True)
        pairs += [Pair(f"SIR by Euler, {name}: {title}", theirs, ours) for title, theirs, ours in rows]
    p_values = " and ".join(f"{t_test(column)[2]:.3f}" for column in errors[EULER].T)
    findings = [
        "It does not state its SIR initial state or Euler's step, so both are inferred: we start from (0.9, 0.1, 0). "
        f"On synthetic data, least squares with Euler at step {STEP} gives all 40 estimates of its table 9 to "
        f"within {gaps[EULER]:.2%}. The absolute loss that its text describes is up to {gaps[ABSOLUTE]:.2%} away.",
        f"Its errors, here up to {errors[EULER].max():.1%}, are Euler's and not the swarm's: with the accurate solver "
        f"the largest relative error is {errors[ACCURATE].max():.0e}.",
        f"The one-sided t-test against a mean error of 3% gives p = {p_values}. Not rejecting 3% does not show that "
        f"the error is below it: the means are {errors[EULER][:, 0].mean():.2%} and {errors[EULER][:, 1].mean():.2%}.",
        f"Our swarm has the constriction values. With the paper's update as printed, "
        f"{sum(flight.settled for flight in flights[PRINTED])} of 20 swarms come to rest in {ITERATIONS} iterations; "
        "it reports 99 to 192.",
        f"The errors of the curves in its table 9 are not matched. It calls them cumulative absolute errors, and ours "
        f"are {too_small.min():.0f} to {too_small.max():.0f} times as large, at the same estimates.",
    ]
    each_row = [
        Pair(f"SIR by Euler, row {row + 1}: {title}", float(published[row]), float(ours[row]))
        for row in range(len(ROWS))
        for title, (published, ours) in columns.items()
    ]
    tables = [_recoveries(estimates), _rest_of_table_9(columns), _summary(errors)]
    charts = [_errors(errors), _paths(flights[EULER]), _curves(data, flights[EULER])]
    return Experiment(findings, pairs, charts, tables, tabled_pairs=each_row)


def t_test(errors: Floats) -> tuple[float, float, float]:
    """The mean, t and p, for the alternative that the mean relative error is above 3%."""
    test = ttest_1samp(errors, 0.03, alternative="greater")
    return float(errors.mean()), float(test.statistic), float(test.pvalue)


def _solved(point: Floats, integrator: str) -> pd.DataFrame:
    """The states at each of Euler's steps."""
    study = inputs.study("sir-recovery").with_values(dict(zip(T_TESTS, point.tolist(), strict=True)))
    solved = episwarm.simulate(study, integrator=integrator, step=STEP if integrator == "euler" else None)
    steps = solved.time / STEP
    return pd.DataFrame({"time": solved.time, **solved.states}).loc[np.isclose(steps, steps.round())]


def _recover(data: pd.DataFrame, way: str, seed: int) -> Flight:
    noise, integrator, step, settings = FITS[way]
    observe = {name: {"value": name, "noise": noise} for name in STATES}
    study = inputs.study("sir-recovery", data=data, observe=observe)
    return fly(episwarm.objective(study, integrator=integrator, step=step), seed, settings=settings)


def _recoveries(estimates: Mapping[str, Floats]) -> Table:
    sources = {"true": TRUTH, "published": PUBLISHED, "Euler": estimates[EULER], "accurate": estimates[ACCURATE]}
    columns = {f"{source} {name}": points[:, i] for i, name in enumerate("αβ") for source, points in sources.items()}
    return Table("recoveries", "the 20 SIR recoveries", {"row": range(1, len(TRUTH) + 1), **columns})


def _table_9(data: Sequence[pd.DataFrame], flights: Sequence[Flight]) -> dict[str, tuple[Floats, Floats]]:
    """Each column as published, and ours. Its other columns follow from the estimates."""
    points = np.array([flight.point for flight in flights])
    gaps = [
        _solved(point, "euler")[list(STATES)].to_numpy() - exact[list(STATES)].to_numpy()
        for point, exact in zip(points, data, strict=True)
    ]
    return {name: (PUBLISHED[:, i], points[:, i]) for i, name in enumerate(T_TESTS)} | {
        "absolute error of the curves": (CURVE_ERRORS, np.abs(gaps).sum(axis=(1, 2))),
        "iterations": (ITERATIONS_TAKEN.astype(int), np.array([len(flight.paths) - 1 for flight in flights])),
    }


def _rest_of_table_9(table_9: Mapping[str, tuple[Floats, Floats]]) -> Table:
    columns = {
        f"{title} ({source})": column
        for title, both in table_9.items()
        if title not in T_TESTS
        for source, column in zip(("published", "ours"), both, strict=True)
    }
    return Table("table-9", "the rest of its table 9", {"row": range(1, len(ROWS) + 1), **columns})


def _summary(errors: Mapping[str, Floats]) -> Table:
    rows = [
        {"fit": way, "largest (%)": 100 * found.max()}
        | {f"mean for {name} (%)": 100 * found[:, i].mean() for i, name in enumerate("αβ")}
        | {f"p for {name}": t_test(found[:, i])[2] for i, name in enumerate("αβ")}
        for way, found in errors.items()
    ]
    return table_of("errors", "relative errors of the SIR recoveries, and the t-test against 3%", rows)


def _errors(errors: Mapping[str, Floats]) -> Chart:
    rows, panels = np.arange(1.0, len(TRUTH) + 1), []
    for i, name in enumerate("αβ"):
        lines = [Line(way, rows, 100 * errors[way][:, i], "points", c) for c, way in enumerate((EULER, ACCURATE))]
        lines.append(Line("published", rows, 100 * errors["published"][:, i], "data"))
        panels.append(Panel(name, "row of the paper's table 8", "relative error (%)", lines))
    return Chart("sir-errors", "The error of each recovered parameter, by Euler and by the accurate solver.", panels)


def _paths(flights: Sequence[Flight]) -> Chart:
    panels = [
        Panel(f"Row {row}", "iteration", "position", [flights[row - 1].line(i, name, i) for i, name in enumerate("αβ")])
        for row in PLOTTED
    ]
    return Chart("sir-paths", "The path of each of 30 particles in four of the SIR recoveries.", panels)


def _curves(data: Sequence[pd.DataFrame], flights: Sequence[Flight]) -> Chart:
    panels = []
    for row in PLOTTED:
        exact, fitted = data[row - 1][list(STATES)].to_numpy(), _solved(flights[row - 1].point, "euler")
        time, curves = fitted["time"].to_numpy(), fitted[list(STATES)].to_numpy()
        lines = [Line(name, time, curves[:, i], colour=i) for i, name in enumerate(STATES)]
        lines += [Line("synthetic data (every fifth)", time[::5], column[::5], "data") for column in exact.T]
        gaps = [Line(name, time, np.abs(curves - exact)[:, i], colour=i) for i, name in enumerate(STATES)]
        panels += [Panel(f"Row {row}", "t", "share", lines), Panel(f"Row {row}: absolute error", "t", "share", gaps)]
    return Chart("sir-fits", "Euler's curves at the recovered parameters, and their errors.", panels)
