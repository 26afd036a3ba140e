from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from episwarm.forecasting.backtest import Backtest, name_of
from episwarm.report.plots.style import INK, VERMILION, label, legend_below, observed_unit, on_axis, panels, time_axis


def figures(result: Backtest) -> Iterator[tuple[str, Figure]]:
    clock, observations = result.study.clock, result.study.observations
    figure, grid = panels(len(observations), "Forecasts from earlier origins, against what came to pass.")
    for axes, observation in zip(grid, observations, strict=False):
        rows = [row for row in result.rows if name_of(row) == observation.name]
        origins = sorted({row["origin"] for row in rows})
        # Only forecasts that do not overlap are drawn.
        for origin in origins[:: max((row["horizon"] for row in rows), default=1)]:
            keys = ("time", "low", "median", "high")
            time, low, median, high = np.array([[row[k] for k in keys] for row in rows if row["origin"] == origin]).T
            width = 4 if len(time) == 1 else 0
            axes.fill_between(on_axis(clock, time), low, high, color=VERMILION, alpha=0.2, lw=width, label="95%")
            axes.plot(on_axis(clock, time), median, ".-", color=VERMILION, label="median")
        # Of a long history, only as much is shown as the backtest spans.
        first = 2 * result.rows[0]["origin"] - result.study.last_observed - 8 * np.nan_to_num(observation.period)
        seen = observation.time >= min(first, observation.time[-1])
        axes.plot(on_axis(clock, observation.time[seen]), observation.values[seen], "o", color=INK, ms=3, label="data")
        reach = 2.5 * np.abs(observation.values[seen]).max()
        axes.set_ylim(
            max(axes.get_ylim()[0], -reach if observation.values.min() < 0 else -0.02 * reach),
            min(axes.get_ylim()[1], reach),
        )
        axes.set(title=label(observation.name), ylabel=observed_unit(result.study, observation))
        time_axis(axes, clock)
    legend_below(figure)
    yield "forecasts", figure
