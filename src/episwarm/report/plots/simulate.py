from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from episwarm.model.groups import named
from episwarm.report.plots.style import group_styles, label, legend_below, on_axis, panels, state_unit, time_axis
from episwarm.workflows.simulate import Simulation


def figures(result: Simulation) -> Iterator[tuple[str, Figure]]:
    study, groups = result.study, result.study.scope.groups
    names = list(dict.fromkeys([*study.spec.initial, *study.spec.show]))
    figure, grid = panels(len(names), "Each state over time.")
    unit = state_unit(max(result.peaks[name].value for name in study.compartments))
    for axes, state in zip(grid, names, strict=False):
        own = () if state in result.states else groups
        for name, style in zip(named(state, own), group_styles(own), strict=True):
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
