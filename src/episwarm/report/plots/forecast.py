from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.forecasting.outlook import Rt
from episwarm.forecasting.result import Forecast
from episwarm.forecasting.scores import INNER, MEDIAN, OUTER
from episwarm.report.plots.fit import draw_fit
from episwarm.report.plots.style import BLUE, GREY, INK, VERMILION, label, legend_below, on_axis, panels, time_axis
from episwarm.study import Study
from episwarm.study.data.observations import Observation


def figures(result: Forecast) -> Iterator[tuple[str, Figure]]:
    observations = [one for one in result.study.observations if one.name in result.prospects]
    figure, grid = panels(len(observations), "The forecast of new data, with its 50%, 80% and 95% intervals.")
    for axes, observation in zip(grid, observations, strict=False):
        draw_forecast(axes, result, observation)
    legend_below(figure)
    yield "fan", figure
    if each := {"Rt": result.rt} if result.rt else result.rt_by_region:
        figure, grid = panels(len(each), "Rt, the number that each case leads to. Above 1, the epidemic grows.")
        for axes, (name, rt) in zip(grid, each.items(), strict=False):
            _draw_rt(axes, result.study, rt)
            axes.set(title=label(name), ylabel="cases a case")
        legend_below(figure)
        yield "rt", figure


def draw_forecast(axes: Axes, result: Forecast, observation: Observation) -> None:
    draw_fit(axes, result.fit, observation, new_data=False)
    time, quantiles = on_axis(result.study.clock, result.time[observation.name]), result.quantiles[observation.name]
    for name, (low, high), strength in (("95%", OUTER, 0.16), ("80%", (3, 19), 0.24), ("50%", INNER, 0.36)):
        # The edge keeps a forecast of a single period visible.
        width = 6 if len(time) == 1 else 0
        axes.fill_between(time, quantiles[low], quantiles[high], color=VERMILION, alpha=strength, lw=width, label=name)
    axes.plot(time, quantiles[MEDIAN], ".--" if len(time) < 15 else "--", color=VERMILION, label="median")


def _draw_rt(axes: Axes, study: Study, rt: Rt) -> None:
    time = on_axis(study.clock, rt.time)
    axes.fill_between(time, rt.low, rt.high, color=BLUE, alpha=0.2, lw=0, label="95% interval")
    axes.plot(time, rt.median, "-", color=BLUE, label="median")
    axes.axhline(1, color=INK, linewidth=0.8, linestyle="-")
    axes.axvline(time[rt.time <= study.last_observed][-1], color=GREY, linestyle=":", label="last data")
    time_axis(axes, study.clock)
