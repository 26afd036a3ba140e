from collections.abc import Iterator

from matplotlib.figure import Figure

from episwarm.forecasting.result import Forecast
from episwarm.forecasting.scores import INNER, MEDIAN, OUTER
from episwarm.report.plots.fit import draw_fit
from episwarm.report.plots.style import VERMILION, legend_below, on_axis, panels


def figures(result: Forecast) -> Iterator[tuple[str, Figure]]:
    observations = result.study.observations
    figure, grid = panels(len(observations), "The forecast of new data, with its 50%, 80% and 95% intervals.")
    for axes, observation in zip(grid, observations, strict=False):
        draw_fit(axes, result.fit, observation, with_bands=False)
        time, quantiles = on_axis(result.study.clock, result.time[observation.name]), result.quantiles[observation.name]
        for name, (low, high), strength in (("95%", OUTER, 0.16), ("80%", (3, 19), 0.24), ("50%", INNER, 0.36)):
            # The edge keeps a forecast of a single period visible.
            width = 6 if len(time) == 1 else 0
            axes.fill_between(
                time, quantiles[low], quantiles[high], color=VERMILION, alpha=strength, lw=width, label=name
            )
        axes.plot(time, quantiles[MEDIAN], ".--" if len(time) < 15 else "--", color=VERMILION, label="median")
    legend_below(figure)
    yield "fan", figure
