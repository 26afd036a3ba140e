"""The warnings that a plan may need."""

from collections.abc import Mapping

from episwarm.arrays import Floats
from episwarm.control.choose_solver import Solution
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome
from episwarm.errors import listed
from episwarm.model.calculus import gradient
from episwarm.model.graph import names_in
from episwarm.model.program import evaluate


def concavity(problem: Problem, times: Floats, trajectory: Mapping[str, Floats]) -> list[str]:
    """Where the cost curves downwards, switching ever faster between the bounds can beat any plan."""
    running, names = problem.running, problem.dynamics.controls
    bends = [gradient(slope, [name])[0] for name, slope in zip(names, gradient(running, names), strict=True)]
    curves = {curve.name: curve.at(times, problem.values) for curve in problem.system.curves}
    along = evaluate(bends, {**problem.values, "t": times, **curves, **trajectory})
    if concave := [name for name, bend in zip(names, along, strict=True) if (bend < 0).any()]:
        return [
            f"The cost is concave in {listed(concave)}, as with a negative weight. Such a problem may have no best "
            "plan, and this one may be far from the least cost."
        ]
    return []


def doubts(problem: Problem, solution: Solution, idle: Outcome | None, verified: float) -> list[str]:
    outcome, optima, found = solution.outcome, solution.draft.optima, []
    if solution.interrupted:
        found.append("The solver was interrupted: this plan is not optimal, and may break its limits.")
    if solution.draft.stalled:
        found.append(
            "The solver stalled, as it does at the corner of a min, max or abs. The plan keeps its limits, but a "
            "somewhat cheaper one may exist. Round the corner, as in sqrt(x^2 + 1e-4) for abs(x)."
        )
    # Where the coarse grid's costs are far from the last, their differences are its error.
    apart = max(optima) - min(optima) > (0.03 if problem.draws else 1e-3) * outcome.size
    if abs(min(optima) - outcome.cost) < 0.3 * outcome.size and apart:
        found.append(
            f"The problem has local optima: from different starts the solver reached costs of {min(optima):.4g} to "
            f"{max(optima):.4g}. This is the best of them, and a better one may exist."
        )
    if abs(verified - outcome.cost) > 1e-4 * outcome.size + 1e-9 * (idle.size if idle else 0):
        found.append(f"SciPy gives this plan a cost of {verified:.7g}, not {outcome.cost:.7g}. Trust neither closely.")
    if idle and 0 < abs(idle.cost - outcome.cost) < 1e-4 * outcome.size:
        found.append(
            "The plan changes the cost by under 0.01%, which is near the solvers' tolerance, so its controls are "
            "uncertain. If the cost holds a large part that no control affects, take that out."
        )
    if problem.switches_on_state():
        found.append(
            "A rate or a cost switches on a state or a control. The solvers cannot see what moving that switch would "
            "gain, so the plan may not be the best. Smooth the switch with tanh, or write it with min or max."
        )
    used = set(names_in(*problem.system.dynamics))
    if inert := [name for name in problem.dynamics.controls if name not in used]:
        found.append(f"No flow or equation holds the control {listed(inert)}, so it has no effect on the model.")
    if idle is None:
        found.append("With no control the model blows up, so there is nothing to compare the plan with.")
    return found
