from collections.abc import Iterator

from matplotlib.figure import Figure

from episwarm.control.weights.tune import Tuned
from episwarm.report.plots import control
from episwarm.report.plots.style import panels


def figures(result: Tuned) -> Iterator[tuple[str, Figure]]:
    yield from control.figures(result)
    if len(result.history):
        goal = "cost" if result.study.control_problem.goal is None else "goal"
        among = " among plans that meet the targets" * bool(result.targets)
        figure, [axes] = panels(1, f"The least {goal} so far{among}, as the search goes on.")
        axes.step(*result.history.T, where="post")
        values = result.history[:, 1]
        axes.set(xlabel="plans solved", ylabel=goal, yscale="log" if 0 < 20 * values.min() < values.max() else "linear")
        yield "search", figure
