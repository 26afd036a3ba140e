"""The chart of the report's first screen, put together from the figures of the run's parts."""

import textwrap
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.report.plots import plot
from episwarm.report.plots.diagram import diagram
from episwarm.report.plots.style import MOST_PANELS, panels
from episwarm.results import Result
from episwarm.workflows.run import Run
from episwarm.workflows.run.answers import watched

Panel = tuple[Result, str | None, str | None, str]  # a part, its figure, that figure's panel, and a caption


def figures(result: Run) -> Iterator[tuple[str, Figure]]:
    if chosen := _chosen(result):
        caption = "; ".join(caption for *_, caption in chosen)
        figure, grid = panels(len(chosen), f"From the top: {caption}." if chosen[1:] else f"{caption.capitalize()}.", 1)
        figure.set_size_inches(6.2, (3.6, 5.2, 6.2)[len(chosen) - 1])
        for axes, (part, name, panel, _) in zip(grid, chosen, strict=True):
            plot(part, name, axes, panel)
            _legend_beside(axes)
        ends = [end for axes in grid for end in axes.get_xlim()]
        for axes in grid:
            axes.set_xlim(min(ends), max(ends))
        yield "summary", figure
    yield "diagram", diagram(result.study)


def _legend_beside(axes: Axes) -> None:
    """Where it can hide no curve."""
    handles, labels = axes.get_legend_handles_labels()
    if named := {
        textwrap.fill(text, 14, break_long_words=False): handle for text, handle in zip(labels, handles, strict=True)
    }:
        small: dict[str, Any] = {"fontsize": "small", "labelspacing": 0.3, "handlelength": 1.4, "borderaxespad": 0}
        axes.legend(named.values(), list(named), loc="upper left", bbox_to_anchor=(1.01, 1), **small)


def _chosen(run: Run) -> list[Panel]:
    """What is coming and, below it, what the plan does about that."""
    controls, states = run.study.control_problem.controls, watched(run) or list(run.study.spec.initial)
    shown = next((name for name in states if name in list(run.study.spec.initial)[: MOST_PANELS // 2]), None)
    chosen: list[Panel] = []
    if run.forecast:
        chosen.append((run.forecast, None, None, f"the data, and the forecast{' with no control' * bool(controls)}"))
    elif run.fit:
        chosen.append((run.fit, None, None, "the data, and the model"))
    if run.plan:
        figure, panel = ("limits", None) if run.plan.limit_trajectories else ("plan", shown)
        chosen.append((run.plan, figure, panel, "the course with the plan, and without"))
        first = " (its first control)" * (len(run.study.spec.controls) > 1)
        chosen.append((run.plan, "controls", None, f"the plan{first}"))
    if not chosen and run.simulation:
        chosen.append((run.simulation, None, shown or next(iter(run.study.spec.initial)), "the course of the epidemic"))
    if not chosen and run.analysis and run.analysis.sensitivity:
        chosen.append((run.analysis, "sensitivity", None, "what moves the reproduction number"))
    return chosen
