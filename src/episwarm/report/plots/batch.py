from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from episwarm.report.plots.style import BLUE, INK, SKY, VERMILION, label, legend_below, on_axis, panels, time_axis

if TYPE_CHECKING:
    from episwarm.workflows.batch import Batch

_MOST_NAMED = 30
_MOST_FITS = 12


def figures(result: Batch) -> Iterator[tuple[str, Figure]]:
    yield "estimates", _estimates(result)
    if result.fits:
        yield "fits", _fits(result)


def _estimates(result: Batch) -> Figure:
    fits, quantities = list(result.fits.values()), result.quantities
    named = len(fits) <= _MOST_NAMED
    caption = f"The estimates for each {result.by}" + ", with 95% intervals" * any(fit.intervals for fit in fits) + "."
    columns = min(max(len(quantities), 1), 4 if len(quantities) != 5 else 3)
    figure, grid = panels(max(len(quantities), 1), caption, columns)
    figure.set_figheight(-(-len(grid) // columns) * (1.3 + 0.19 * len(fits) if named else 3) + 0.3)
    for i, (axes, name) in enumerate(zip(grid, quantities, strict=False)):
        values = np.array([{**fit.derived, **fit.parameters}.get(name, np.nan) for fit in fits])
        ends = np.array([fit.intervals.get(name, (np.nan, np.nan)) for fit in fits])
        doubtful = np.array([name in (*fit.at_bound, *fit.unidentified) for fit in fits])
        # Names cannot be read past a few dozen; the ranked estimates then show the spread.
        rows = np.arange(len(fits)) if named else np.argsort(np.argsort(-values)) + 1
        axes.hlines(rows, *np.where(np.isfinite(ends), ends, np.nan).T, color=SKY, linewidth=2 if named else 0.6)
        axes.plot(values[~doubtful], rows[~doubtful], "o", color=BLUE, markersize=4 if named else 2)
        if doubtful.any():
            axes.plot(values[doubtful], rows[doubtful], "x", color=VERMILION, label="on a bound, or not pinned down")
        if named:
            axes.set_yticks(rows, [label(region, 80)[:24].rstrip("\\") * (i % columns == 0) for region in result.fits])
            axes.set_ylim(-0.6, len(fits) - 0.4)
        elif i % columns == 0:
            axes.set_ylabel("rank")
        axes.invert_yaxis()
        axes.locator_params(axis="x", nbins=3)
        axes.ticklabel_format(axis="x", scilimits=(-3, 4))
        axes.set_title(label(name, 80 // columns))
    legend_below(figure)
    return figure


def _fits(result: Batch) -> Figure:
    """Where there are many, those to look at are the worst."""
    first = next(iter(result.fits.values())).study.observations[0].name
    names = list(result.fits)
    caption = f"Data and model for {first}."
    if len(names) > _MOST_FITS:
        caption += f" Of {len(names)} fits, the {_MOST_FITS} with the lowest R² are shown."
        names = sorted(names, key=lambda name: np.nan_to_num(result.fits[name].metrics[first]["r2"]))[:_MOST_FITS]
    figure, grid = panels(len(names), caption)
    for axes, name in zip(grid, names, strict=True):
        fit = result.fits[name]
        observation, clock = fit.study.observations[0], fit.study.clock
        axes.plot(on_axis(clock, observation.time), observation.values, "o", color=INK, markersize=2.5, label="data")
        axes.plot(on_axis(clock, observation.time), fit.expected[first], color=BLUE, linestyle="-", label="model")
        axes.set_title(label(name, 22))
        time_axis(axes, clock)
    legend_below(figure)
    return figure
