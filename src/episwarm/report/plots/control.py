from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.arrays import Floats
from episwarm.control.result import Plan
from episwarm.model.groups import named, stem
from episwarm.report.plots.style import (
    BLUE,
    GREY,
    INK,
    MOST_PANELS,
    VERMILION,
    group_styles,
    label,
    legend_below,
    on_axis,
    panels,
    state_unit,
    time_axis,
)
from episwarm.study.control_problem import Limit

_WITH: dict[str, Any] = {"color": BLUE, "linestyle": "-", "label": "with the plan"}
_WITHOUT: dict[str, Any] = {"color": GREY, "linestyle": "--", "label": "no control"}


def figures(plan: Plan) -> Iterator[tuple[str, Figure]]:
    study = plan.study
    if plan.strategies:
        yield "strategies", _plane(plan)
    controls, states = list(study.spec.controls)[: MOST_PANELS // 2], list(study.spec.initial)
    summed = " States are summed over the groups." * bool(study.scope.groups)
    figure, grid = panels(len(controls + states), f"The controls, and each state with the plan and without.{summed}")
    for axes, name in zip(grid, controls + states, strict=False):
        (draw_control if name in controls else draw_state)(axes, plan, name)
    yield "plan", _finished(figure, grid, plan)

    figure, grid = panels(len(study.spec.controls), "Each control over time.")
    for axes, name in zip(grid, study.spec.controls, strict=False):
        draw_control(axes, plan, name)
    yield "controls", _finished(figure, grid, plan)

    if limits := shown_limits(plan):
        figure, grid = panels(len(limits), "What each limit bounds; a total is shown as it builds up.")
        for axes, limit in zip(grid, limits, strict=False):
            draw_limit(axes, plan, limit)
        yield "limits", _finished(figure, grid, plan)


def _plane(plan: Plan) -> Figure:
    caption = "The cost-effectiveness plane. The line joins the undominated strategies, and its slopes are their ICERs."
    figure, [axes] = panels(1, caption)
    figure.set_figheight(4.5)
    solved = {name: (one.averted, one.effort) for name, one in plan.strategies.items() if one.cost is not None}
    efficient = [name for name in solved if not plan.strategies[name].dominated]
    line = np.array([(0, 0), *sorted(solved[name] for name in efficient)])
    axes.plot(*line.T, "o-", color=BLUE, label="undominated")
    if others := [point for name, point in solved.items() if name not in efficient]:
        axes.plot(*np.array(others).T, "o", color=GREY, markerfacecolor="white", label="dominated")
    named = {"no control": (0, 0)} | {name: solved[name] for name in (solved if len(solved) <= 15 else efficient)}
    for name, point in named.items():
        side, colour = (1, BLUE) if name in efficient or name not in solved else (-1, GREY)
        place: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "top" if side > 0 else "bottom"}
        text = label(name.replace("+", " + "), 24)
        axes.annotate(text, point, (5 * side, -3 * side), textcoords="offset points", color=colour, size=8, **place)
    axes.margins(x=0.25, y=0.1)
    axes.set(title="Strategies", xlabel="infections averted", ylabel="effort")
    legend_below(figure)
    return figure


def draw_control(axes: Axes, plan: Plan, name: str) -> None:
    own = [control for control in plan.study.control_problem.controls if stem(control.name) == name]
    groups = () if name in plan.controls else plan.study.scope.groups
    for control, style in zip(own, group_styles(groups) if groups else [{"color": VERMILION}], strict=True):
        axes.plot(on_axis(plan.study.clock, plan.time), plan.controls[control.name], **style)
    # From rest upwards, so that a nearly constant control does not look like a wild one.
    axes.update_datalim([(axes.dataLim.x0, control.rest) for control in own])
    axes.set_title(label(f"{name} (control)"))
    axes.set_ylabel("level")


def draw_state(axes: Axes, plan: Plan, name: str) -> None:
    time, names = on_axis(plan.study.clock, plan.time), named(name, plan.study.scope.groups)
    planned = _WITH | ({"color": INK} if plan.study.scope.groups else {})  # The colours stand for the groups.
    if plan.bands:
        _bands(axes, plan, plan.bands.states[name])
    for states, style in ((plan.states_uncontrolled, _WITHOUT), (plan.states, planned)):
        if states:
            axes.plot(time, np.sum([states[one] for one in names], axis=0), **style)
    axes.set_title(label(name))
    axes.set_ylabel(_state_unit(plan))


def shown_limits(plan: Plan) -> list[Limit]:
    return [limit for limit in plan.study.control_problem.limits if limit.name in plan.limit_trajectories]


def draw_limit(axes: Axes, plan: Plan, limit: Limit) -> None:
    time, (planned, idle) = on_axis(plan.study.clock, plan.time), plan.limit_trajectories[limit.name]
    if plan.bands:
        _bands(axes, plan, plan.bands.limits[limit.name])
    axes.plot(time, idle, **_WITHOUT)
    axes.plot(time, planned, **_WITH)
    for bound in filter(np.isfinite, (limit.low, limit.high)):
        axes.axhline(bound, color=VERMILION, linestyle=":", label="limit")
    axes.set_title(label(limit.name))
    axes.set_ylabel(_limit_unit(plan, limit))


def _bands(axes: Axes, plan: Plan, ends: Floats) -> None:
    assert plan.bands
    time = on_axis(plan.study.clock, plan.bands.time)
    axes.fill_between(time, ends[1, 0], ends[1, 1], color=GREY, alpha=0.18, lw=0)
    axes.fill_between(time, ends[0, 0], ends[0, 1], color=BLUE, alpha=0.25, lw=0, label="95% of draws")


def _state_unit(plan: Plan) -> str:
    return state_unit(max(values.max() for values in plan.states.values()))


def _limit_unit(plan: Plan, limit: Limit) -> str:
    """That of a compartment where it bounds one, and otherwise the expression as the study has it."""
    table = plan.study.spec.limits[stem(limit.name)]
    written = str(table.total if limit.measure.kind == "total" else table.peak)
    if limit.measure.kind == "total":
        return label(f"{written}, so far", 24)
    return label(f"{_state_unit(plan)} in {written}" if written in plan.study.spec.initial else written, 24)


def _finished(figure: Figure, grid: Sequence[Axes], plan: Plan) -> Figure:
    for axes in grid:
        time_axis(axes, plan.study.clock)
    legend_below(figure)
    return figure
