from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.analysis.sensitivity.estimators import Correlation, SobolIndices
from episwarm.analysis.sensitivity.result import Sensitivity
from episwarm.report.plots.style import BLUE, INK, SKY, VERMILION, label, legend_below, panels
from episwarm.results import Interval

_MOST_BARS = 12


def figures(result: Sensitivity) -> Iterator[tuple[str, Figure]]:
    cut = f" The largest {_MOST_BARS} of {len(result.ranges)} are shown." * (len(result.ranges) > _MOST_BARS)
    if correlations := {name: own for name, own in result.correlations.items() if own}:
        yield "prcc", _correlations(correlations, cut)
    if indices := {name: own for name, own in result.sobol.items() if own}:
        yield "sobol", _indices(indices, cut)
    yield "spread", _spread(result)


def _correlations(found: Mapping[str, Mapping[str, Correlation]], cut: str) -> Figure:
    figure, grid = panels(len(found), f"Partial rank correlations with each parameter, with 95% intervals.{cut}")
    for axes, (outcome, own) in zip(grid, found.items(), strict=False):
        shown = dict(sorted(own.items(), key=lambda pair: -abs(pair[1].value))[:_MOST_BARS])
        values = [one.value for one in shown.values()]
        axes.barh(range(len(shown)), values, color=[VERMILION if x > 0 else BLUE for x in values])
        _intervals(axes, 0, [one.interval for one in shown.values()])
        _frame(axes, outcome, list(shown), "partial rank correlation")
        axes.set_xlim(-1.05, 1.05)
    return figure


def _indices(found: Mapping[str, Mapping[str, SobolIndices]], cut: str) -> Figure:
    caption = "Sobol indices, with 95% intervals: the share of the variance due to each parameter alone, and in all."
    figure, grid = panels(len(found), caption + cut)
    for axes, (outcome, own) in zip(grid, found.items(), strict=False):
        shown = dict(sorted(own.items(), key=lambda pair: -pair[1].total)[:_MOST_BARS])
        places = np.arange(len(shown))
        axes.barh(places - 0.2, [one.first for one in shown.values()], 0.4, color=SKY, label="first order")
        axes.barh(places + 0.2, [one.total for one in shown.values()], 0.4, color=BLUE, label="total")
        _intervals(axes, -0.2, [one.first_interval for one in shown.values()])
        _intervals(axes, 0.2, [one.total_interval for one in shown.values()])
        _frame(axes, outcome, list(shown), "share of the variance")
    legend_below(figure)
    return figure


def _intervals(axes: Axes, offset: float, intervals: Sequence[Interval]) -> None:
    lows, highs = zip(*intervals, strict=True)
    axes.hlines(np.arange(len(intervals)) + offset, lows, highs, color=INK, linewidth=1)


def _frame(axes: Axes, outcome: str, names: Sequence[str], measure: str) -> None:
    axes.set_yticks(range(len(names)), [label(name, 20) for name in names], fontsize="small")
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set(title=label(outcome), xlabel=measure, ylabel="parameter")


def _spread(result: Sensitivity) -> Figure:
    caption = "The outcomes over the Latin hypercube, without the highest and lowest 0.5%."
    figure, grid = panels(len(result.outcomes), caption)
    for axes, (outcome, values) in zip(grid, result.outcomes.items(), strict=False):
        known = values[np.isfinite(values)]
        if len(known):
            low, high = np.quantile(known, [0.005, 0.995])
            margin = (abs(high) or 1) / 10 * (high - low <= 1e-6 * abs(high))
            axes.hist(known, np.linspace(low - margin, high + margin, 41).tolist(), color=BLUE)
        axes.set(title=label(outcome), ylabel="number of samples")
    return figure
