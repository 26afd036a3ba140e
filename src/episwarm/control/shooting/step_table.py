"""The steps of one run, as the table that the passes read."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.problem import Problem
from episwarm.control.schedule import Grid, inside, nearest
from episwarm.model.graph import Expr, names_in, replace, symbol
from episwarm.model.program import evaluate


@dataclass(frozen=True, eq=False)
class StepTable:
    table: Floats
    times: Floats  # at which each step reads the instants
    jumps: tuple[tuple[Expr, ...], ...]  # every state's new value, for each set of events that fire together


def step_table(problem: Problem, grid: Grid, nodes: Floats, inputs: tuple[str, ...]) -> StepTable:
    """A step from each node to the next. One of no width reads the instants just before anything can jump."""
    dynamics, firing = problem.dynamics, _firing(problem, nodes)
    peaks = names_in(*(measure.expr for measure in problem.decisive if measure.kind == "peak"))
    closing = problem.breaks[1:] if firing or {*dynamics.controls, *dynamics.timed} & set(peaks) else nodes[-1:]
    last = len(nodes) - 1
    step = np.sort(
        np.concatenate([np.arange(last), nearest(nodes, closing) - 1, np.full(int(last in firing), last - 1)])
    )
    still = np.append(False, np.diff(step) == 0)
    points = inside(nodes, (0, 0.5, 1))[step]
    points[still] = points[still, 2:]
    times, kinds = points[:, 0].copy(), list(dict.fromkeys(firing.values()))
    fires = np.zeros((len(step), len(kinds)))
    for node, jump in firing.items():
        fires[min(int(np.searchsorted(step, node)), len(step) - 1), kinds.index(jump)] = 1
    if last in firing:
        times[-1] = nodes[-1]

    widths, interval = np.diff(nodes)[step], np.searchsorted(grid.edges, nodes[step], side="right") - 1
    exact = nodes[step, None] + widths[:, None] * np.where(still[:, None], 1, (0, 0.5, 1))
    columns = [(exact - grid.edges[interval, None]) / grid.widths[interval, None], points]
    position = {name: i for i, name in enumerate(inputs)}
    for curve in (curve for curve in problem.system.curves if curve.name in dynamics.timed):
        places, (i, j, weight, _) = np.array([position[name] for name in curve.inputs]), curve.pieces(points)
        columns += [places[i], places[j], weight]
    ends, timed = grid.unknown[:, interval].swapaxes(0, 1), np.stack(columns, axis=-1)
    table = np.column_stack([widths * ~still, ~still, ends.reshape(len(step), -1), fires, timed.reshape(len(step), -1)])
    return StepTable(table, times, tuple(kinds))


def _firing(problem: Problem, nodes: Floats) -> dict[int, tuple[Expr, ...]]:
    """For each node at which events fire, the states after them all."""
    (start, end), states = problem.span, tuple(map(symbol, problem.dynamics.states))
    firing: dict[int, tuple[Expr, ...]] = {}
    for event in problem.dynamics.events:
        times = evaluate(event.at, problem.values)
        if event.every and (every := evaluate([event.every], problem.values)[0]) > 0:
            times = np.concatenate([np.arange(first, end + every, every) for first in times])
        near = 1e-9 * (end - start)
        due = times[(times > start + (near if problem.system.carries_on else -near)) & (times < end + near)]
        sets = dict(zip(map(symbol, event.states), event.values, strict=True))
        for node in np.unique(nearest(nodes, due)).tolist():
            before = dict(zip(states, firing.get(node, states), strict=True))
            firing[node] = replace([sets.get(state, state) for state in states], before)
    return firing
