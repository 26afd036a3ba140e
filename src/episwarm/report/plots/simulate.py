from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.model.groups import named
from episwarm.report.plots.canvas import all_on_one_axes
from episwarm.report.plots.style import COLOURS, group_styles, label, legend_below, on_axis, panels, time_axis
from episwarm.results.wording import state_unit
from episwarm.workflows.simulate import Simulation


def figures(result: Simulation) -> Iterator[tuple[str, Figure]]:
    study, groups = result.study, result.study.scope.groups
    names, together = list(dict.fromkeys([*study.spec.initial, *study.spec.show])), all_on_one_axes()
    runs = f", in {result.runs:,} runs" if result.runs else ""
    figure, grid = panels(1 if together else len(names), f"Each state over time{runs}.")
    unit = state_unit(max(result.peaks[name].value for name in study.compartments))
    if together:
        styles = ({"color": colour, "linestyle": dashes} for dashes in cycle(("-", "--", ":")) for colour in COLOURS)
        for name, style in zip(study.compartments, styles, strict=False):
            _draw(grid[0], result, name, style | {"label": label(name)})
        grid[0].set_ylabel(unit)
    for axes, state in zip(grid, () if together else names, strict=False):
        own = () if state in result.states else groups
        for name, style in zip(named(state, own), group_styles(own), strict=True):
            _draw(axes, result, name, style)
        axes.set(title=label(state), ylabel=unit if state in study.spec.initial else label(state, 24))
    for axes in grid:
        time_axis(axes, study.clock)
    legend_below(figure)
    yield "states", figure


def _draw(axes: Axes, result: Simulation, name: str, style: dict[str, Any]) -> None:
    clock, time, values, alone = result.study.clock, result.time, result.states[name], "label" not in style
    if (band := result.bands.get(name)) is not None:
        for share, low, high in (("95%", 0, 4), ("50%", 1, 3))[: 2 if alone else 1]:
            entry = f"{share} of {'runs' if result.runs else 'draws'}" if alone else None
            shade: dict[str, Any] = {"color": style["color"], "alpha": 0.15 + 0.15 * low, "lw": 0, "label": entry}
            axes.fill_between(on_axis(clock, time), band[low], band[high], **shade)
        style = {"label": "mean" if result.runs else "at the estimates"} | style
    if not result.runs:  # The line passes through the peak, which may lie between two output times.
        peak = result.peaks[name]
        at = np.searchsorted(time, peak.time)
        time, values = np.insert(time, at, np.clip(peak.time, time[0], time[-1])), np.insert(values, at, peak.value)
    style = {"linestyle": "-"} | style
    axes.plot(on_axis(clock, time), values, **style)
