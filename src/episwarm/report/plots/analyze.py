from collections.abc import Iterator

from matplotlib.figure import Figure

from episwarm.analysis.result import Analysis
from episwarm.report.plots.style import BLUE, GREY, INK, VERMILION, label, legend_below, on_axis, panels, time_axis
from episwarm.results import cell

_MOST_BARS = 15


def figures(result: Analysis) -> Iterator[tuple[str, Figure]]:
    if len(result.time):
        yield "effective", _effective(result)
    if result.sensitivity or not len(result.time):
        yield "sensitivity", _sensitivity(result)


def _effective(result: Analysis) -> Figure:
    figure, [axes] = panels(1, "The effective reproduction number over time. Above 1, the infection grows.")
    axes.plot(on_axis(result.study.clock, result.time), result.Rt, color=BLUE, label="effective")
    axes.axhline(1, color=INK, linewidth=0.8, linestyle="--", label="threshold")
    axes.axhline(result.R0, color=GREY, linestyle=":", label=f"R0 = {cell(result.R0, 4)}")
    axes.set_ylim(bottom=0)
    axes.set_title("Reproduction number")
    time_axis(axes, result.study.clock)
    legend_below(figure)
    return figure


def _sensitivity(result: Analysis) -> Figure:
    ranked = sorted(result.sensitivity.items(), key=lambda pair: -abs(pair[1]))
    cut = f" The largest {_MOST_BARS} of {len(ranked)} are shown." * (len(ranked) > _MOST_BARS)
    figure, [axes] = panels(1, f"The sensitivity index of R0 for each parameter.{cut}")
    shown = dict(ranked[:_MOST_BARS])
    bars = axes.barh(
        range(len(shown)), list(shown.values()), color=[VERMILION if x > 0 else BLUE for x in shown.values()]
    )
    axes.bar_label(bars, [f"{index:.3g}" for index in shown.values()], padding=3, fontsize="small")
    axes.set_yticks(range(len(shown)), [label(name, 30) for name in shown])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.15, y=0.03)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_title(f"What moves R0 = {cell(result.R0, 4)}")
    axes.set_xlabel("change in R0 (%) for a rise of 1% in the parameter")
    return figure
