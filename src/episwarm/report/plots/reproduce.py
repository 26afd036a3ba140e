from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from episwarm.papers.charts import Line, Panel
from episwarm.papers.result import Reproduction
from episwarm.report.plots.style import COLOURS, GREY, INK, legend_below, panels

_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "steps": {"drawstyle": "steps-post"},
    "bundle": {"linewidth": 0.7, "alpha": 0.55},
    "baseline": {"color": GREY, "linestyle": "--"},
    "data": {"color": INK, "linestyle": "", "marker": "o", "markersize": 3, "zorder": 3},
    "points": {"linestyle": "", "marker": "o", "markersize": 7, "fillstyle": "none"},
}


def figures(result: Reproduction) -> Iterator[tuple[str, Figure]]:
    for paper, experiment in result.experiments.items():
        for chart in experiment.charts:
            figure, grid = panels(len(chart.panels), f"Paper {paper.number}. {chart.caption}")
            for axes, panel in zip(grid, chart.panels, strict=True):
                _panel(axes, panel)
            legend_below(figure)
            yield f"{paper.name}-{chart.name}", figure


def _panel(axes: Axes, panel: Panel) -> None:
    for line in panel.lines:
        _line(axes, line)
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set(**{f"{axis}scale": "log" for axis in panel.log})


def _line(axes: Axes, line: Line) -> None:
    style: dict[str, Any] = {"color": COLOURS[line.colour], "linestyle": "-"} | _STYLES[line.style]
    axes.plot(line.x, line.y, **style)[0].set_label(line.label or "_")
