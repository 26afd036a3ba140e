from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.fitting.comparisons.models import Comparison
from episwarm.fitting.comparisons.optimizers import OptimizerComparison
from episwarm.report.plots.style import BLUE, INK, ORANGE, label, legend_below, panels
from episwarm.results import cell


def figures(result: Comparison | OptimizerComparison) -> Iterator[tuple[str, Figure]]:
    if isinstance(result, Comparison):
        yield "criteria", _criteria(result)
    else:
        yield "convergence", _convergence(result)
        yield "losses", _losses(result)


def _criteria(result: Comparison) -> Figure:
    figure, [axes] = panels(1, "How far each study is behind the best. A gap under 2 tells nothing apart.")
    rows = np.arange(len(result.scores))
    figure.set_figheight(1.4 + 0.55 * len(rows))
    for name, shift, colour in (("aic", -0.2, BLUE), ("bic", 0.2, ORANGE)):
        values = np.array([getattr(score, name) for score in result.scores])
        bars = axes.barh(rows + shift, values - values.min(), 0.38, color=colour, label=name.upper())
        axes.bar_label(bars, [f"{gap:,.1f}" for gap in values - values.min()], padding=3, fontsize="small")
    axes.set_yticks(rows, [label(score.name, 30) for score in result.scores])
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.grid(visible=False, axis="y")
    axes.set_xlabel("difference from the lowest")
    legend_below(figure)
    return figure


def _gap_axis(axes: Axes, which: str, result: OptimizerComparison) -> None:
    """Logarithmic, so that both the start and the finish show; linear among the runs that succeed."""
    level = max(result.target - result.best, 1e-300)
    line = axes.axhline if which == "y" else axes.axvline
    line(level, color=INK, linewidth=0.8, linestyle="--", label="success")
    getattr(axes, f"set_{which}scale")("symlog", linthresh=10 ** np.floor(np.log10(level)), linscale=0.8)
    getattr(axes, f"set_{which}lim")(-level / 30, None)
    getattr(axes, f"set_{which}label")(f"loss above the least ({cell(result.best)})")


def _convergence(result: OptimizerComparison) -> Figure:
    figure, [axes] = panels(1, "The best loss so far against the solves spent: the median of the runs.")
    figure.set_figheight(4 + 0.08 * len(result.runs))
    for runs in result.runs:
        axes.plot(runs.curve_at, np.maximum(np.median(runs.curves, axis=0) - result.best, 0), label=runs.name)
    axes.set_xscale("log")
    axes.set_xlabel("solves")
    _gap_axis(axes, "y", result)
    legend_below(figure)
    return figure


def _losses(result: OptimizerComparison) -> Figure:
    figure, [axes] = panels(1, "Where each run ended. Those left of the dashed line succeeded.")
    figure.set_figheight(1.2 + 0.35 * len(result.runs))
    for row, runs in enumerate(result.runs):
        offsets = np.linspace(-0.25, 0.25, len(runs.losses))
        axes.plot(runs.losses - result.best, row + offsets, "o", color=BLUE, alpha=0.6, markersize=4)
    axes.set_yticks(range(len(result.runs)), [runs.name for runs in result.runs])
    axes.invert_yaxis()
    _gap_axis(axes, "x", result)
    return figure
