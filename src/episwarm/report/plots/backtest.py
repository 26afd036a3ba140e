from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from episwarm.forecasting.backtest import Backtest
from episwarm.report.plots.style import INK, VERMILION, label, legend_below, on_axis, panels, time_axis


def figures(result: Backtest) -> Iterator[tuple[str, Figure]]:
    clock, observations = result.study.clock, result.study.observations
    figure, grid = panels(len(observations), "Forecasts from earlier origins, against what came to pass.")
    for axes, observation in zip(grid, observations, strict=False):
        rows = [row for row in result.rows if row["observation"] == observation.name]
        origins = sorted({row["origin"] for row in rows})
        # Only forecasts that do not overlap are drawn.
        for origin in origins[:: max((row["horizon"] for row in rows), default=1)]:
            keys = ("time", "low", "median", "high")
            time, low, median, high = np.array([[row[k] for k in keys] for row in rows if row["origin"] == origin]).T
            width = 4 if len(time) == 1 else 0
            axes.fill_between(on_axis(clock, time), low, high, color=VERMILION, alpha=0.2, lw=width, label="95%")
            axes.plot(on_axis(clock, time), median, ".-", color=VERMILION, label="median")
        axes.plot(on_axis(clock, observation.time), observation.values, "o", color=INK, markersize=3, label="data")
        reach = 2.5 * np.abs(observation.values).max()
        axes.set_ylim(
            max(axes.get_ylim()[0], -reach if observation.values.min() < 0 else -0.02 * reach),
            min(axes.get_ylim()[1], reach),
        )
        axes.set_title(label(observation.name))
        time_axis(axes, clock)
    legend_below(figure)
    yield "forecasts", figure
