from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from episwarm.analysis.equilibria.bifurcation import Bifurcation, Contour
from episwarm.analysis.result import Analysis
from episwarm.arrays import Floats
from episwarm.model.groups import stem
from episwarm.report.plots.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    label,
    legend_below,
    on_axis,
    panels,
    state_unit,
    time_axis,
)
from episwarm.results import cell

_MOST_BARS = 15
_MOST_COMPARTMENTS = 5


def figures(result: Analysis) -> Iterator[tuple[str, Figure]]:
    if result.bifurcation:
        yield "bifurcation", _bifurcation(result.bifurcation, result.infected)
    if result.contour and np.isfinite(result.contour.R0).any():
        yield "contour", _contour(result.contour)
    if len(result.time):
        yield "effective", _effective(result)
    if result.sensitivity:
        yield "sensitivity", _sensitivity(result)
    elif not (len(result.time) or result.bifurcation):
        yield "threshold", _threshold(result)


def _threshold(result: Analysis) -> Figure:
    figure, [axes] = panels(1, "R0 beside its threshold of 1.")
    axes.bar_label(axes.bar(["R0"], [result.R0], width=0.3, color=BLUE), [cell(result.R0, 4)])
    axes.axhline(1, color=INK, linewidth=0.8, linestyle="--")
    axes.set(title="Reproduction number", ylabel="infections per case", xlim=(-1, 1))
    return figure


def _bifurcation(found: Bifurcation, infected: tuple[str, ...]) -> Figure:
    compartments = list(dict.fromkeys(map(stem, infected)))[-_MOST_COMPARTMENTS:] if found.branches else []
    caption = "The infected at each equilibrium, and R0," if compartments else "R0"
    figure, grid = panels(len(compartments) + 1, f"{caption} as {found.varied.name} varies.")
    sizes = [max(x.max() for x in branch.states.values()) for branch in found.branches]
    values = np.union1d(found.values, found.thresholds)
    below = np.interp((values[:-1] + values[1:]) / 2, found.values, found.R0) < 1
    for axes, compartment in zip(grid, compartments, strict=False):
        if found.has_disease_free:
            _by_stability(axes, values, 0 * values, below)
        for branch in found.branches:
            people = np.sum(
                [x for name, x in branch.states.items() if stem(name) == compartment] or [0 * branch.values], 0
            )
            _by_stability(axes, branch.values, people, np.array(branch.stable[:-1]) & np.array(branch.stable[1:]))
        axes.set(title=label(f"{compartment} at equilibrium"), ylabel=state_unit(max(sizes)))
    grid[-1].plot(found.values, found.R0, color=INK)
    grid[-1].axhline(1, color=INK, linewidth=0.8, linestyle="--")
    grid[-1].set(title="R0", ylabel="infections per case")
    for axes in grid:
        marks = (("R0 = 1", found.thresholds, ":"), ("fold", found.folds, "-."), ("Hopf point", found.hopf, "--"))
        for name, places, style in marks:
            for place in places:
                axes.axvline(place, color=GREY, linewidth=0.9, linestyle=style, label=name)
        axes.set(xlabel=label(found.varied.name), xscale="log" if found.varied.is_wide else "linear")
    legend_below(figure)
    return figure


def _by_stability(axes: Axes, x: Floats, y: Floats, stable: np.ndarray) -> None:
    """`stable` is for each piece between two points."""
    for pieces in np.split(np.arange(len(stable)), np.flatnonzero(np.diff(stable)) + 1) if len(stable) else ():
        points = slice(pieces[0], pieces[-1] + 2)
        colour, style, name = (BLUE, "-", "stable") if stable[pieces[0]] else (VERMILION, "--", "unstable")
        axes.plot(x[points], y[points], color=colour, linestyle=style, label=name)


def _contour(found: Contour) -> Figure:
    first, second = found.varied
    figure, [axes] = panels(1, f"R0 as {first.name} and {second.name} vary. On the black line it is 1.")
    low, high = np.nanmin(found.R0), np.nanmax(found.R0)
    levels = np.asarray(MaxNLocator(12).tick_values(low, high + 1e-9 * (high + 1)))
    # Blue is below 1 and red above, wherever 1 lies.
    norm = TwoSlopeNorm(1, min(levels[0], 0.5), max(levels[-1], 1.5))
    filled = axes.contourf(found.x, found.y, found.R0, levels, cmap="RdBu_r", norm=norm)
    if low < 1 < high:
        axes.clabel(axes.contour(found.x, found.y, found.R0, [1], colors=INK), fmt="R0 = %g")
    axes.figure.colorbar(filled, ax=axes, label="R0")
    axes.set(title="R0", xlabel=label(first.name), ylabel=label(second.name))
    axes.set(xscale="log" if first.is_wide else "linear", yscale="log" if second.is_wide else "linear")
    axes.grid(visible=False)
    return figure


def _effective(result: Analysis) -> Figure:
    figure, [axes] = panels(1, "The effective reproduction number over time. Above 1, the infection grows.")
    axes.plot(on_axis(result.study.clock, result.time), result.Rt, color=BLUE, label="effective")
    axes.axhline(1, color=INK, linewidth=0.8, linestyle="--", label="threshold")
    axes.axhline(result.R0, color=GREY, linestyle=":", label=f"R0 = {cell(result.R0, 4)}")
    if result.Rt_interval is not None:
        low, high = result.Rt_interval
        when = on_axis(result.study.clock, result.time)
        axes.fill_between(when, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
    axes.set_ylim(bottom=0)
    axes.set(title="Reproduction number", ylabel="infections per case")
    time_axis(axes, result.study.clock)
    legend_below(figure)
    return figure


def _sensitivity(result: Analysis) -> Figure:
    ranked = sorted(result.sensitivity.items(), key=lambda pair: -abs(pair[1]))
    cut = f" The largest {_MOST_BARS} of {len(ranked)} are shown." * (len(ranked) > _MOST_BARS)
    figure, [axes] = panels(1, f"The sensitivity index of R0 for each parameter.{cut}")
    shown = dict(ranked[:_MOST_BARS])
    bars = axes.barh(
        range(len(shown)), list(shown.values()), color=[VERMILION if x > 0 else BLUE for x in shown.values()]
    )
    axes.bar_label(bars, [f"{index:.3g}" for index in shown.values()], padding=3, fontsize="small")
    axes.set_yticks(range(len(shown)), [label(name, 30) for name in shown])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.15, y=0.03)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_title(f"What moves R0 = {cell(result.R0, 4)}")
    axes.set(xlabel="change in R0 (%) for a rise of 1% in the parameter", ylabel="parameter")
    return figure
