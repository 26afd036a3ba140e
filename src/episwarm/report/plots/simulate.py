from collections.abc import Iterator

from matplotlib.figure import Figure

from episwarm.model.groups import named
from episwarm.report.plots.style import group_styles, label, legend_below, on_axis, panels, time_axis
from episwarm.workflows.simulate import Simulation


def figures(result: Simulation) -> Iterator[tuple[str, Figure]]:
    study, groups = result.study, result.study.scope.groups
    figure, grid = panels(len(study.spec.initial), "Each state over time.")
    time = on_axis(study.clock, result.time)
    for axes, state in zip(grid, study.spec.initial, strict=False):
        for name, style in zip(named(state, groups), group_styles(groups), strict=True):
            axes.plot(time, result.states[name], **style)
        axes.set_title(label(state))
        time_axis(axes, study.clock)
    legend_below(figure)
    yield "states", figure
