"""How far a mesh is from the truth, judged by far shorter steps, and which of its steps and intervals to split."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.problem import Problem
from episwarm.control.replay import excess
from episwarm.control.schedule import Grid, Schedule, control_bends, even_edges, halved, nearest
from episwarm.control.shooting.evaluation import Shooter
from episwarm.errors import ComputationError

_FIRST_INTERVALS, _FIRST_UNKNOWNS = 40, 200
_STEPS_FOR_PEAKS = 100
_MOST_ADDED = 600  # unknowns in one round
_MOST_STEPS = 20_000
_SHORTER = 8
_ESTIMATES = np.array([0])  # the member that has them


def split(nodes: Floats, parts: Floats | int) -> Floats:
    """Each step cut into so many equal ones."""
    counted = np.append(0, np.broadcast_to(parts, len(nodes) - 1).cumsum())
    return np.interp(np.arange(counted[-1] + 1), counted, nodes)


def continuous_controls(problem: Problem) -> int:
    """How many may change at any time. For them, the best plan needs ever more unknowns."""
    return sum(control.high > control.low and not control.every for control in problem.controls)


def first_mesh(problem: Problem, starts: list[Schedule], scales: Floats) -> tuple[Shooter, list[Floats]]:
    """The longest steps that follow most of the starts in nearly all members, and the starts that they follow."""
    nodes = even_edges(problem, _FIRST_INTERVALS)
    edges = problem.breaks
    if continuous := continuous_controls(problem):  # Many controls begin with fewer intervals each.
        edges = even_edges(problem, np.clip(_FIRST_UNKNOWNS // continuous, 8, _FIRST_INTERVALS))
        nodes = split(edges, -(-_FIRST_INTERVALS // (len(edges) - 1)))
    if problem.draws and any(measure.kind == "peak" for measure in problem.decisive):  # Each draw peaks elsewhere.
        nodes = split(nodes, -(-_STEPS_FOR_PEAKS // (len(nodes) - 1)))
    grid = Grid(problem, edges, (0, 1))
    parts = len(problem.cost)
    floors = np.append(np.zeros(parts), scales)[:, None]

    def measured(shooter: Shooter) -> Floats:
        outputs = (shooter.outputs(guess) for guess in guesses)
        # A peak is compared at its last time: where its highest sample falls is no matter of accuracy.
        return np.array([rows[[shooter.rows(measure)[-1] for measure in problem.decisive]] for rows in outputs])

    shooter = Shooter(problem, grid, nodes)
    guesses = _reined_in(shooter, [grid.sample(start) for start in starts], scales)
    coarse = measured(shooter)
    while 2 * len(shooter.nodes) <= _MOST_STEPS:
        finer = Shooter(problem, grid, halved(shooter.nodes))
        fine = measured(finer)
        with np.errstate(all="ignore"):
            sizes = np.maximum(np.abs(fine), floors)
            sizes[:, :parts] = sizes[:, :parts].sum(axis=1, keepdims=True)
            agree = np.asarray((np.abs(coarse - fine) <= 2e-3 * sizes).all(axis=1))
        followed = agree[:, 0] & (agree.mean(axis=1) > 0.98)
        # Some starts may blow up on any mesh, as full effort can where the bounds are wide.
        if followed.all() or (followed.any() and (followed.mean() > 0.5 or len(shooter.nodes) > 8 * len(nodes))):
            return shooter, [guess for guess, own in zip(guesses, coarse, strict=True) if np.isfinite(own[:, 0]).all()]
        shooter, coarse = finer, fine
    raise ComputationError(f"Shooting cannot follow this model in {_MOST_STEPS:,} steps: it may be stiff, or blow up.")


@np.errstate(all="ignore")
def _reined_in(shooter: Shooter, guesses: list[Floats], scales: Floats) -> list[Floats]:
    """A start that breaks the limits many times over leads nowhere, so it is moved towards the safest."""
    problem = shooter.problem

    def over(guess: Floats) -> float:
        outputs = shooter.outputs(guess, _ESTIMATES)
        excesses = [excess(limit, outputs[shooter.rows(limit.measure)]).max() for limit in problem.limits] / scales
        return float(np.nan_to_num(excesses.max(initial=0), nan=np.inf))

    safest = min(guesses, key=over)
    ceiling, reined = 0.1 + over(safest), []
    for guess in guesses:
        for _ in range(12):
            if over(guess) <= ceiling:
                break
            guess = 0.6 * guess + 0.4 * safest
        reined.append(guess)
    return reined


@dataclass(frozen=True, eq=False)
class Audit:
    """A plan at the estimates, by far shorter steps."""

    measured: Floats  # `problem.decisive`
    errors: Floats  # what that adds to the mesh's own
    wanted: Floats  # the times at which steps should be cut


def audit(shooter: Shooter, unknowns: Floats, scales: Floats, size: float, tolerance: float) -> Audit:
    problem, nodes = shooter.problem, shooter.nodes
    close = Shooter(problem, shooter.grid, split(nodes, _SHORTER))
    coarse, fine = (one.outputs(unknowns, _ESTIMATES)[:, 0] for one in (shooter, close))
    same, step = nearest(close.times, shooter.times), np.searchsorted(nodes[:-1], close.times, side="right") - 1
    bounds = [-np.inf] * len(problem.cost) + [limit.high for limit in problem.limits]
    wanted, drift, measured = [np.empty(0)], 0.0, []
    for measure, scale, bound in zip(problem.decisive, [*[size] * len(problem.cost), *scales], bounds, strict=True):
        rough, exact = coarse[shooter.rows(measure)], fine[close.rows(measure)]
        measured.append((exact.max(), exact.max() - rough.max()))
        if measure.kind != "peak":  # Its error can be allowed for, and then matters only to the second order.
            drift = max(drift, abs(exact[0] - rough[0]) / scale / 20)
            continue
        top = max(exact[same].max(), bound)
        drift = max(drift, np.abs(exact[same] - rough)[exact[same] > top - 0.01 * scale].max(initial=0) / scale / 2)
        # Where the peak slips between two nodes, its highest point becomes one.
        highest = np.maximum.reduceat(exact, np.searchsorted(step, np.arange(len(nodes) - 1)))[step]
        wanted.append(
            close.nodes[nearest(close.nodes, close.times[(exact == highest) & (exact > top + tolerance * scale)])]
        )
    if drift > tolerance:
        wanted.append(halved(nodes))
    values, errors = np.array(measured).T
    return Audit(values, errors, np.concatenate(wanted))


def finer_edges(shooter: Shooter, unknowns: Floats) -> Floats:
    """Halve the intervals in which a control bends, or all if none does. With many controls, only the worst."""
    grid, problem = shooter.grid, shooter.problem
    bends = control_bends(problem, grid.edges, grid.schedule(unknowns))
    losses = np.where(bends > 2e-3, bends**2, 0 if (bends > 2e-3).any() else 1) * grid.widths**2
    chosen = np.argsort(-losses)[: max(20, _MOST_ADDED // continuous_controls(problem))]
    return halved(grid.edges, np.isin(np.arange(len(grid)), chosen) & (losses > 0))


def refined(shooter: Shooter, edges: Floats, wanted: Floats) -> Shooter:
    """With the controls on these edges, and steps that end at the wanted times too."""
    problem, nodes = shooter.problem, shooter.nodes
    for times in (wanted, halved(edges)):  # A node in the middle of each interval sees a peak bulge there.
        apart = np.abs(nodes[nearest(nodes, times)] - times) > 1e-11 * (nodes[-1] - nodes[0])
        nodes = np.union1d(nodes, times[apart])
    if len(nodes) > _MOST_STEPS:
        raise ComputationError(f"Shooting does not settle within {_MOST_STEPS:,} steps.")
    return Shooter(problem, Grid(problem, nodes[nearest(nodes, edges)], (0, 1)), nodes)
