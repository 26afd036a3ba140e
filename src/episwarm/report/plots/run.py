"""The chart of the report's first screen, put together from the figures of the run's parts."""

import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.control.result import Plan
from episwarm.report.plots import plot
from episwarm.report.plots.control import draw_control, draw_limit, draw_state, shown_limits
from episwarm.report.plots.diagram import diagram
from episwarm.report.plots.style import MOST_PANELS, panels, time_axis
from episwarm.workflows.run import Run
from episwarm.workflows.run.answers import watched

Panel = tuple[Callable[[Axes], object], str]  # what draws it, and a caption


def figures(result: Run) -> Iterator[tuple[str, Figure]]:
    if chosen := _chosen(result):
        caption = "; ".join(caption for _, caption in chosen)
        figure, grid = panels(len(chosen), f"From the top: {caption}." if chosen[1:] else f"{caption.capitalize()}.", 1)
        figure.set_size_inches(6.2, (3.6, 5.2, 6.2)[len(chosen) - 1])
        for axes, (draw, _) in zip(grid, chosen, strict=True):
            draw(axes)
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
    controls, states = run.study.control_problem.controls, list(run.study.spec.initial)[: MOST_PANELS // 2]
    shown = next((name for name in watched(run) if name in states), states[0])
    chosen: list[Panel] = []
    if run.forecast:
        caption = f"the data, and the forecast{' with no control' * bool(controls)}"
        chosen.append((partial(plot, run.forecast, None), caption))
    elif run.fit:
        chosen.append((partial(plot, run.fit, None), "the data, and the model"))
    if run.plan:
        chosen.append((partial(_course, run.plan, shown), "the course with the plan, and without"))
        first = " (its first control)" * (len(run.study.spec.controls) > 1)
        chosen.append((partial(_first_control, run.plan), f"the plan{first}"))
    if not chosen and run.simulation:
        chosen.append((partial(plot, run.simulation, None, panel=shown), "the course of the epidemic"))
    if not chosen and run.analysis and run.analysis.sensitivity:
        chosen.append((partial(plot, run.analysis, "sensitivity"), "what moves the reproduction number"))
    return chosen


def _course(plan: Plan, state: str, axes: Axes) -> None:
    """What the first limit bounds, or else that state."""
    if limits := shown_limits(plan):
        draw_limit(axes, plan, limits[0])
    else:
        draw_state(axes, plan, state)
    time_axis(axes, plan.study.clock)


def _first_control(plan: Plan, axes: Axes) -> None:
    draw_control(axes, plan, next(iter(plan.study.spec.controls)))
    time_axis(axes, plan.study.clock)
