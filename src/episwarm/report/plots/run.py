"""The chart of the report's first screen, put together from the figures of the run's parts."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from episwarm.report.plots import plot
from episwarm.report.plots.diagram import diagram
from episwarm.report.plots.style import panels
from episwarm.results import Result
from episwarm.workflows.run import Run

Panel = tuple[Result, str | None, str | None, str]  # a part, its figure, that figure's panel, and a caption


def figures(result: Run) -> Iterator[tuple[str, Figure]]:
    if chosen := _chosen(result):
        figure, grid = panels(len(chosen), " ".join(caption for *_, caption in chosen), columns=1)
        figure.set_size_inches(5.6, 1.7 + 1.75 * len(chosen))
        for axes, (part, name, panel, _) in zip(grid, chosen, strict=True):
            plot(part, name, axes, panel)
        yield "summary", figure
    yield "diagram", diagram(result.study)


def _chosen(run: Run) -> list[Panel]:
    chosen: list[Panel] = []
    if run.forecast:
        chosen.append((run.forecast, None, None, "The data and the forecast."))
    elif run.fit:
        chosen.append((run.fit, None, None, "The data and the model."))
    if run.plan:
        chosen.append((run.plan, "limits" if run.plan.limit_trajectories else "controls", None, "The plan."))
    return chosen or [(run.simulation, None, None, "The course.")] if run.simulation else chosen
