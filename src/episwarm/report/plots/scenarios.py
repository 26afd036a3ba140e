from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.report.plots.style import BLUE, GREY, INK, label, panels
from episwarm.results import Interval
from episwarm.simulation.scenarios import Scenarios


def figures(result: Scenarios) -> Iterator[tuple[str, Figure]]:
    names = list(result.scenarios)
    outcomes = list(result.scenarios[names[0]])
    bars = " Bars are 95% intervals." * bool(result.draws)
    figure, grid = panels(2 * len(outcomes), f"Each outcome, and its change from the baseline.{bars}", columns=2)
    figure.set_figheight(len(grid) / 2 * (1 + 0.3 * min(len(names), 30)))
    for outcome, levels, changes in zip(outcomes, grid[::2], grid[1::2], strict=False):
        effects = [row[outcome] for row in result.scenarios.values()]
        _dots(levels, [(one.value, one.interval) for one in effects], outcome)
        _dots(changes, [(one.change, one.change_interval) for one in effects], f"change in {outcome}")
        levels.set_yticks(range(len(names)), [label(name, 24) for name in names])
        changes.set_yticks(range(len(names)), [""] * len(names))
        levels.set_ylabel("scenario")
        changes.axvline(0, color=INK, linewidth=0.8)
    yield "scenarios", figure


def _dots(axes: Axes, rows: Sequence[tuple[float, Interval]], title: str) -> None:
    for row, (value, interval) in enumerate(rows):
        colour = BLUE if row else GREY
        axes.plot(interval, [row, row], color=colour, linestyle="-", linewidth=2)
        axes.plot(value, row, "o", color=colour)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=4)
    axes.set_title(label(title))
