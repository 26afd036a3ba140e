"""Choose a solver, and refine its answer until an independent simulation bears it out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.limits import SLACK, excesses, shortfalls
from episwarm.control.pontryagin.hamiltonian import hamiltonian
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome, Replay, scale_of
from episwarm.control.schedule import Draft, Schedule, resting, usual_starts
from episwarm.control.sweep.difference_schemes import SCHEMES
from episwarm.control.sweep.solver import Sweeper, sweep
from episwarm.errors import ComputationError, InputError, listed, suggest
from episwarm.interrupts import interrupt_kept
from episwarm.model.graph import ZERO, const, depending, names_in, symbol, walk
from episwarm.model.graph import replace as substitute
from episwarm.progress import task
from episwarm.study.control_problem import Limit

SOLVERS = ("auto", "sweep", "direct")
TOLERANCE = 1e-5  # the change in cost, from one grid to the next, at which it counts as settled
_AGREEMENT = 3e-5  # between a solver's cost and the simulation's


@dataclass(frozen=True)
class Method:
    """`scheme` and `averaging` are the sweep's; setting either asks for the sweep."""

    solver: str = "auto"
    scheme: str = "rk4"
    averaging: bool = False

    def __post_init__(self) -> None:
        for kind, name, known in (("solver", self.solver, SOLVERS), ("scheme", self.scheme, SCHEMES)):
            if name not in known:
                raise InputError(f"There is no {kind} '{name}'. {suggest(str(name), known)}")
        if self.solver == "direct" and self.sweep_only:
            raise InputError("The scheme and plain averaging are settings of the sweep. Drop them, or --solver direct.")

    @property
    def sweep_only(self) -> bool:
        return self.solver == "sweep" or self.scheme != "rk4" or self.averaging


@dataclass(frozen=True, eq=False)
class Solution:
    draft: Draft
    outcome: Outcome
    solver: str
    reason: str
    interrupted: bool = False


def choose(problem: Problem, method: Method, eager: bool = False) -> tuple[str, str]:
    """The solver, and why; if `eager`, the sweep wherever it has a chance. Asking it for more is an error."""
    obstacle, doubt = _against_sweep(problem)
    if method.sweep_only and obstacle:
        raise InputError(f"The sweep cannot solve this problem: {obstacle}. Use --solver direct.")
    if method.sweep_only or method.solver == "direct":
        return "sweep" if method.sweep_only else "direct", "it was asked for"
    if reason := obstacle or doubt * (not eager):
        return "direct", reason
    return "sweep", "there are no limits, and the Hamiltonian is quadratic in each control"


def _against_sweep(problem: Problem) -> tuple[str, str]:
    """What rules the sweep out, and what only counts against it."""
    if problem.limits:
        return f"there are limits ({listed((limit.name for limit in problem.limits), 4)})", ""
    dynamics, found = problem.dynamics, hamiltonian(problem.dynamics)
    if not set(dynamics.controls).isdisjoint(names_in(problem.final)):
        return "the final cost holds a control", ""
    zeros = {symbol(name): const(0) for name in dynamics.inputs if problem.values[name] == 0}
    slopes, curvatures = substitute(found.slopes, zeros), substitute(found.curvatures, zeros)
    rows = [row for row in zip(problem.controls, slopes, curvatures, strict=True) if row[0].high > row[0].low]
    if linear := [control.name for control, slope, curvature in rows if curvature is ZERO and slope is not ZERO]:
        return f"the Hamiltonian is linear in {listed(linear, 4)}, so no control law follows from it", ""
    controlled = depending([found.value], set(dynamics.controls).__contains__)
    if any(expr.op in ("abs", "min", "max", "lt", "le") and expr in controlled for expr in walk([found.value])):
        return "", "the Hamiltonian has a corner in a control"
    if curved := [control.name for control, _, curvature in rows if control.name in names_in(curvature)]:
        return "", f"the Hamiltonian is not quadratic in {listed(curved, 4)}"
    return "", ""


def solve(problem: Problem, method: Method, starts: Sequence[Schedule] | None = None) -> Solution:
    """The best plan from the starts. After Ctrl-C, the latest draft if there is one."""
    solver, reason = choose(problem, method)
    starts = usual_starts(problem) if starts is None else starts
    if solver == "sweep":
        try:
            drafts = sweep(Sweeper(problem, method.scheme, method.averaging), starts, TOLERANCE)
            return _verified(problem, drafts, solver, reason)
        except ComputationError as error:
            if method.sweep_only:
                mend = "Drop --averaging." if method.averaging else "Try --solver direct."
                raise ComputationError(f"{error} {mend}") from None
            reason = "the sweep did not converge"
    return _verified(problem, direct_drafts(problem, starts), "direct", reason)


def direct_drafts(problem: Problem, starts: Sequence[Schedule]) -> Iterator[tuple[Draft, bool]]:
    with interrupt_kept():  # Importing CasADi is slow, and can swallow Ctrl-C.
        from episwarm.control.direct.solver import direct

    return direct(problem, starts, TOLERANCE)


def first_draft(problem: Problem) -> Solution:
    """All that there is time for after Ctrl-C: the direct solver from one start, on its coarsest mesh."""
    draft, _ = next(direct_drafts(problem, usual_starts(problem)[2:3]))
    return Solution(draft, Replay(problem, draft.schedule).outcome(), "direct", "the search used it", interrupted=True)


def _verified(problem: Problem, drafts: Iterator[tuple[Draft, bool]], solver: str, reason: str) -> Solution:
    draft, faults, costs = None, list[str](), list[float]()
    try:
        with task(f"{solver} solver") as advance:
            for draft, settled in drafts:
                advance(1)
                costs.append(abs(draft.cost))
                # A cost that tends to nothing never settles in proportion to itself.
                vanishing = len(costs) > 3 and all(b <= a / 4 for a, b in pairwise(costs[-4:]))
                if not (settled or vanishing):
                    continue
                outcome, idle = Replay(problem, draft.schedule).outcome(), at_rest(problem)
                if idle and idle.cost <= min(outcome.cost, draft.cost) and not broken_limits(problem, idle, idle):
                    return Solution(replace(draft, schedule=resting(problem)), idle, solver, reason)
                nothing = vanishing and idle is not None and outcome.size <= 1e-9 * idle.size
                agrees = abs(outcome.cost - draft.cost) <= _AGREEMENT * outcome.size
                broken = shortfalls(broken_limits(problem, outcome, idle), outcome)
                if not broken and (nothing or (settled and agrees)):
                    return Solution(draft, outcome, solver, reason)
                if broken:
                    faults.append(f"{broken}. If it bounds a small change in a large state, bound the flow's total")
                elif settled:
                    faults.append(f"it costs {outcome.cost:.7g}, where the solver has {draft.cost:.7g}")
                if len(faults) == 5:
                    break
    except KeyboardInterrupt:
        if draft is None:
            raise
        return Solution(draft, Replay(problem, draft.schedule).outcome(), solver, reason, interrupted=True)
    except ComputationError:
        if not faults:
            raise
    raise ComputationError(f"The {solver} solver's plan does not hold up when it is simulated: {faults[-1]}.")


def broken_limits(problem: Problem, outcome: Outcome, idle: Outcome | None) -> list[Limit]:
    over = excesses(problem.limits, outcome, limit_scales(problem, problem.limits, idle))
    return [limit for limit, share in zip(problem.limits, over, strict=True) if not share <= SLACK]


def at_rest(problem: Problem) -> Outcome | None:
    """What happens with no control; None if the model then blows up."""
    try:
        return Replay(problem, resting(problem)).outcome()
    except ComputationError:
        return None


def limit_scales(problem: Problem, limits: Sequence[Limit], idle: Outcome | None) -> Floats:
    """`idle` is what `at_rest` gives."""
    return np.array([scale_of(problem, limit, idle.measured[limit.measure] if idle else 0) for limit in limits])
