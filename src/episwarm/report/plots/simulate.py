from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.arrays import Floats
from episwarm.model.groups import named
from episwarm.report.plots.style import group_styles, label, legend_below, on_axis, panels, state_unit, time_axis
from episwarm.workflows.simulate import Simulation


def figures(result: Simulation) -> Iterator[tuple[str, Figure]]:
    study, groups = result.study, result.study.scope.groups
    names = list(dict.fromkeys([*study.spec.initial, *study.spec.show]))
    figure, grid = panels(len(names), "Each state over time" + (f", in {result.runs:,} runs." if result.runs else "."))
    unit = state_unit(max(result.peaks[name].value for name in study.compartments))
    for axes, state in zip(grid, names, strict=False):
        own = () if state in result.states else groups
        for name, style in zip(named(state, own), group_styles(own), strict=True):
            if (band := result.bands.get(name)) is not None:
                _draw_runs(axes, on_axis(study.clock, result.time), result.states[name], band, style, bool(own))
                continue
            # The line passes through the peak, which may lie between two output times.
            peak = result.peaks[name]
            at = np.searchsorted(result.time, peak.time)
            time = np.insert(result.time, at, np.clip(peak.time, result.time[0], result.time[-1]))
            axes.plot(on_axis(study.clock, time), np.insert(result.states[name], at, peak.value), **style)
        axes.set_title(label(state))
        axes.set_ylabel(unit if state in study.spec.initial else "value")
        time_axis(axes, study.clock)
    legend_below(figure)
    yield "states", figure


def _draw_runs(axes: Axes, time: Any, mean: Floats, band: Floats, style: dict[str, Any], of_a_group: bool) -> None:
    for name, low, high in (("95% of runs", 0, 4), ("50% of runs", 1, 3))[: 1 if of_a_group else 2]:
        label = None if of_a_group else name
        axes.fill_between(time, band[low], band[high], color=style["color"], alpha=0.15 + 0.15 * low, lw=0, label=label)
    axes.plot(time, mean, color=style["color"], linestyle="-", label=style.get("label", "mean"))
