"""Choose a solver, and refine its answer until an independent simulation bears it out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from episwarm.control.limits import NOTHING, Unmet, at_rest, broken_limits, shortfalls
from episwarm.control.pontryagin.hamiltonian import hamiltonian
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome, Replay
from episwarm.control.schedule import Draft, Schedule, resting, usual_starts
from episwarm.control.sweep.difference_schemes import SCHEMES
from episwarm.control.sweep.solver import Sweeper, sweep
from episwarm.errors import ComputationError, InputError, listed, suggest
from episwarm.interrupts import interrupt_kept
from episwarm.model.graph import ZERO, const, depending, names_in, symbol, walk
from episwarm.model.graph import replace as substitute
from episwarm.progress import task

DIRECT = ("direct", "shooting", "collocation")  # The first chooses between the others.
SOLVERS = ("auto", "sweep", *DIRECT)
TOLERANCE = 1e-5  # the change in cost, from one grid to the next, at which it counts as settled
_AGREEMENT = 3e-5  # between a solver's cost and the simulation's
_FEW_STATES = 20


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
        if self.solver in DIRECT and self.sweep_only:
            raise InputError(
                f"The scheme and averaging are settings of the sweep. Drop them, or --solver {self.solver}."
            )

    @property
    def sweep_only(self) -> bool:
        return self.solver == "sweep" or self.scheme != "rk4" or self.averaging


@dataclass(frozen=True, eq=False)
class Solution:
    draft: Draft
    outcome: Outcome
    method: str  # "sweep", "shooting" or "collocation"
    reason: str
    interrupted: bool = False


def choose(problem: Problem, method: Method, eager: bool = False) -> tuple[str, str]:
    """The solver, and why; if `eager`, the sweep wherever it has a chance. Asking it for more is an error."""
    obstacle, doubt = _against_sweep(problem)
    if method.sweep_only and obstacle:
        raise InputError(f"The sweep cannot solve this problem: {obstacle}. Use --solver direct.")
    if method.sweep_only or method.solver in DIRECT:
        return "sweep" if method.sweep_only else "direct", "it was asked for"
    if reason := obstacle or doubt * (not eager):
        return "direct", reason
    return "sweep", "there are no limits, and the Hamiltonian is quadratic in each control"


def _against_sweep(problem: Problem) -> tuple[str, str]:
    """What rules the sweep out, and what only counts against it."""
    if obstacle := _needs_shooting(problem):
        return obstacle, ""
    if problem.peak:
        return "the cost holds a peak", ""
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
    ways = direct_methods(problem, method)
    if ways[0] == "shooting":
        # Collocation is the second opinion on a small problem. On a large one it takes minutes, and is a last resort.
        final = len(ways) == 1 or is_large(problem)
        try:
            return _verified(problem, _shooting_drafts(problem, starts, lenient=final), "shooting", reason)
        except ComputationError as error:
            if len(ways) == 1 or (final and isinstance(error, Unmet)):
                raise
    return _verified(problem, collocation_drafts(problem, starts), "collocation", reason)


def is_large(problem: Problem) -> bool:
    return len(problem.dynamics.states) > _FEW_STATES


def direct_methods(problem: Problem, method: Method) -> tuple[str, ...]:
    """Those to try, in order."""
    if obstacle := _needs_shooting(problem):
        if method.solver == "collocation":
            raise InputError(f"Collocation cannot solve this problem: {obstacle}. Use --solver shooting.")
        return ("shooting",)
    if method.solver in ("shooting", "collocation"):
        return (method.solver,)
    # Collocation rounds corners off, and shooting would stall at them.
    return ("collocation",) if problem.has_corners() and not is_large(problem) else ("shooting", "collocation")


def _needs_shooting(problem: Problem) -> str:
    if problem.draws:
        return "a limit has a risk"
    events = problem.dynamics.events
    return f"there are events ({listed(dict.fromkeys(event.name for event in events), 4)})" * bool(events)


def collocation_drafts(problem: Problem, starts: Sequence[Schedule]) -> Iterator[tuple[Draft, bool]]:
    with interrupt_kept():  # Importing CasADi is slow, and can swallow Ctrl-C.
        from episwarm.control.collocation.solver import collocate

    return collocate(problem, starts, TOLERANCE)


def _shooting_drafts(problem: Problem, starts: Sequence[Schedule], lenient: bool) -> Iterator[tuple[Draft, bool]]:
    from episwarm.control.shooting.solver import shoot

    return shoot(problem, starts, TOLERANCE, lenient)


def first_draft(problem: Problem, method: Method) -> Solution:
    """All that there is time for after Ctrl-C: a direct method from one start, on its coarsest mesh."""
    way, start = direct_methods(problem, method)[0], usual_starts(problem)[2:3]
    draft, _ = next(_shooting_drafts(problem, start, True) if way == "shooting" else collocation_drafts(problem, start))
    return Solution(draft, Replay(problem, draft.schedule).outcome(), way, "the search used it", interrupted=True)


def _verified(problem: Problem, drafts: Iterator[tuple[Draft, bool]], solver: str, reason: str) -> Solution:
    draft, faults, costs = None, list[str](), list[float]()
    try:
        with task(solver) as advance:
            for draft, settled in drafts:
                advance(1)
                costs.append(abs(draft.cost))
                # A cost that tends to nothing never settles in proportion to itself.
                vanishing = len(costs) > 3 and all(b <= a / 4 for a, b in pairwise(costs[-4:]))
                if not (settled or vanishing):
                    continue
                outcome, idle = Replay(problem, draft.schedule).outcome(), at_rest(problem)
                needless = idle and idle.cost <= min(outcome.cost, draft.cost) and not problem.draws
                if idle and needless and not broken_limits(problem, idle, idle):
                    return Solution(replace(draft, schedule=resting(problem)), idle, solver, reason)
                nothing = idle is not None and outcome.size <= (1e-9 if vanishing else NOTHING) * idle.size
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
