from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from episwarm.control.weights.frontier import Frontier
from episwarm.report.plots.style import BLUE, GREY, VERMILION, label, legend_below, panels


def figures(result: Frontier) -> Iterator[tuple[str, Figure]]:
    burden, effort = _named("burden", result.burden_name), _named("effort", result.effort_name)
    meaning = f"The burden is {result.burden_name}; the effort is {result.effort_name}."
    figure, [axes] = panels(1, f"The least burden that each level of effort buys. {meaning}")
    axes.plot(result.effort, result.burden, "o-", color=BLUE, markersize=4, label="efficient plans")
    if (knee := result.knee) is not None:
        axes.plot(
            result.effort[knee], result.burden[knee], "o", color=VERMILION, ms=12, mfc="none", mew=2, label="knee"
        )
    # Far above the curve, the line would flatten it.
    if result.burden_uncontrolled <= result.burden[0] + 2 * np.ptp(result.burden):
        axes.axhline(result.burden_uncontrolled, color=GREY, linestyle="--", label="no control")
    axes.set(xlabel=effort, ylabel=burden)
    legend_below(figure)
    yield "frontier", figure

    if len(result.burden) > 1:
        figure, [axes] = panels(1, "The extra effort for each further unit of burden averted.")
        axes.stairs(result.marginal_cost[:0:-1], result.burden[::-1], baseline=None, color=BLUE, linewidth=1.5)
        if knee is not None:
            axes.axvline(result.burden[knee], color=VERMILION, linestyle=":", label="knee")
        axes.invert_xaxis()
        axes.set(xlabel=burden, ylabel="extra effort a unit averted")
        axes.set_yscale("log" if result.marginal_cost[1:].min() > 0 else "linear")
        legend_below(figure)
        yield "marginal-cost", figure


def _named(axis: str, meaning: str) -> str:
    """A meaning that is too long for the axis is left to the caption."""
    return label(f"{axis}: {meaning}") if len(meaning) <= 30 else axis
