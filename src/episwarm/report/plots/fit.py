from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from episwarm.arrays import Floats
from episwarm.fitting.result import Fit
from episwarm.report.plots.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    label,
    legend_below,
    observed_unit,
    on_axis,
    panels,
    time_axis,
)
from episwarm.study.data.observations import Observation

_MOST_PAIRED = 6


def figures(result: Fit) -> Iterator[tuple[str, Figure]]:
    observations = result.study.observations
    figure, grid = panels(len(observations), "The data against the fitted model.")
    for axes, observation in zip(grid, observations, strict=False):
        draw_fit(axes, result, observation)
    legend_below(figure)
    yield "data", figure
    yield "residuals", _residuals(result)
    if not result.parameters:
        return
    yield "convergence", _convergence(result)
    if result.uncertainty and result.uncertainty.profiles:
        yield "profiles", _profiles(result, dict(result.uncertainty.profiles))
    if result.draws is not None:
        yield "pairs", _pairs(result, result.draws)


def draw_fit(axes: Axes, result: Fit, observation: Observation, new_data: bool = True) -> None:
    clock = result.study.clock
    time = on_axis(clock, observation.time)
    if (band := result.bands.get(observation.name)) is not None:
        if new_data:
            axes.fill_between(time, band[2], band[3], color=BLUE, alpha=0.13, lw=0, label="95% of new data")
        axes.fill_between(time, band[0], band[1], color=BLUE, alpha=0.35, lw=0, label="95% for the model")
    curve = result.curves[observation.name]
    axes.plot(on_axis(clock, curve[0]), curve[1], "-", color=BLUE, label="model")
    published, size = result.published.get(observation.name, observation.values), 3 if len(time) < 200 else 1.5
    axes.plot(time, published, "o", color=INK, markersize=size, label="data")
    if (raised := published != observation.values).any():
        hollow: dict[str, Any] = {"color": INK, "mfc": "none", "markersize": size + 1}
        axes.plot(time[raised], observation.values[raised], "o", label="allowing for revisions", **hollow)
    axes.set(title=label(observation.name), ylabel=observed_unit(result.study, observation))
    time_axis(axes, clock)


def _residuals(result: Fit) -> Figure:
    clock, observations = result.study.clock, result.study.observations
    unit = ", in standard deviations" if result.loss_name == "negative log-likelihood" else ""
    caption = f"Data less {'what the rows before foretold' if result.filtering else 'model'}{unit}."
    caption += " Long runs on one side of zero mean that the model misses something."
    figure, grid = panels(len(observations), caption)
    for axes, observation in zip(grid, observations, strict=False):
        time, residuals = on_axis(clock, observation.time), result.residuals[observation.name]
        axes.axhline(0, color=GREY, linewidth=1)
        axes.vlines(time, 0, residuals, color=GREY, linewidth=0.6)
        axes.plot(time, residuals, "o", color=INK, markersize=3)
        axes.set(title=label(observation.name), ylabel="residual")
        time_axis(axes, clock)
    return figure


def _convergence(result: Fit) -> Figure:
    figure, [axes] = panels(1, "The best loss so far, as the search went on.")
    evaluations, losses = result.history[np.isfinite(result.history[:, 1])].T
    axes.plot(evaluations, losses, drawstyle="steps-post", marker="." if len(losses) < 60 else "")
    if len(losses) and losses.min() > 0 and losses.max() > 10 * losses.min():
        axes.set_yscale("log")
    axes.set(
        title=result.optimizer,
        xlabel="filters" if result.filtering else "solves",
        ylabel=result.loss_name,
        xlim=(0, None),
    )
    return figure


def _profiles(result: Fit, profiles: dict[str, Floats]) -> Figure:
    caption = "Profiles: how much worse the best fit is at each value. Below the dashed line is the 95% interval."
    figure, grid = panels(len(profiles), caption)
    estimates = {**result.parameters, **result.derived}
    for axes, (name, (values, deviance)) in zip(grid, profiles.items(), strict=False):
        shown = deviance < 4
        axes.plot(values[shown], deviance[shown], ".-", color=BLUE)
        axes.plot(estimates[name], 0, "D", color=INK, markersize=5, clip_on=False)
        axes.axhline(1, color=VERMILION, linestyle="--", linewidth=1)
        axes.set(title=label(name), ylim=(-0.03, 1.6))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    figure.supylabel("rise in loss, over the 95% level", fontsize="medium")
    return figure


def _pairs(result: Fit, draws: Floats) -> Figure:
    names = list(result.parameters)
    # With many parameters, those most tied to another are the ones worth seeing.
    with np.errstate(all="ignore"):
        ties = np.nan_to_num(np.abs(np.atleast_2d(np.corrcoef(draws.T)) - np.eye(len(names)))).max(axis=1)
    chosen = sorted(np.argsort(-ties, kind="stable")[:_MOST_PAIRED])
    size = len(chosen)
    figure = Figure(figsize=(7, 3.2 if size == 1 else min(7, 2.4 * size)), layout="constrained")
    some = f" The {size} most correlated of {len(names)} are shown." * (size < len(names))
    figure.set_label(f"Plausible parameter values, and the estimate in orange. A narrow cloud is a trade-off.{some}")
    for row, i in enumerate(chosen):
        for column, j in enumerate(chosen[: row + 1]):
            axes = figure.add_subplot(size, size, row * size + column + 1)
            if i == j:
                pad = 1e-6 * abs(draws[0, i]) + 1e-300
                axes.hist(
                    draws[:, i], np.linspace(draws[:, i].min() - pad, draws[:, i].max() + pad, 31).tolist(), color=BLUE
                )
                axes.axvline(result.point[i], color=VERMILION)
                axes.set_yticks([])
            else:
                axes.plot(draws[:1000, j], draws[:1000, i], ".", color=BLUE, markersize=2, alpha=0.4, rasterized=True)
                axes.plot(result.point[j], result.point[i], "D", color=VERMILION, markersize=5)
                axes.yaxis.set_major_locator(MaxNLocator(3))
                axes.set_ylabel(label(names[i], 16) if column == 0 else "")
            axes.xaxis.set_major_locator(MaxNLocator(3 if size > 1 else 6))
            axes.set_xlabel(label(names[j], 16) if row == size - 1 else "")
            axes.tick_params(labelsize=7 if size > 3 else 9, labelbottom=row == size - 1, labelleft=column == 0)
    return figure
