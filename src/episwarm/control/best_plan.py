"""From a study to a plan: solve, compare with the alternatives, check, and gather the result."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.alternatives import Population, compared, each_alone, populations
from episwarm.control.choose_solver import Method, Solution, at_rest, broken_limits, solve
from episwarm.control.problem import INSTANT, Problem, pose
from episwarm.control.replay import Outcome, Replay
from episwarm.control.result import Plan
from episwarm.control.robustness import replay_over
from episwarm.control.schedule import Schedule, resting
from episwarm.errors import ComputationError, listed
from episwarm.model.calculus import gradient
from episwarm.model.graph import names_in
from episwarm.model.program import evaluate
from episwarm.study import Study
from episwarm.study.trajectory import negative_states, output_times


@dataclass(frozen=True, eq=False)
class Basis:
    """What a plan rests on: a study and, where it has parameters to estimate, what a fit made of them."""

    study: Study
    estimates: Mapping[str, float] = field(default_factory=dict)
    draws: Floats | None = None  # one column for each estimate
    warnings: tuple[str, ...] = ()
    seed: int | None = None


def best_plan(basis: Basis, method: Method) -> Plan:
    problem = pose(basis.study, basis.estimates)
    return describe(basis, method, solve(problem, method))


def describe(basis: Basis, method: Method, solution: Solution) -> Plan:
    """Ctrl-C cuts short the comparisons and checks, and keeps the plan."""
    if not solution.interrupted:
        with suppress(KeyboardInterrupt):
            problem = pose(basis.study, basis.estimates)
            alone = each_alone(problem, method)
            solution = _unbeaten(problem, method, solution, alone)
            return _described(basis, solution, alone, solution.interrupted)
    return _described(basis, solution, {}, interrupted=True)


def _described(basis: Basis, solution: Solution, alone: Mapping[str, Solution | str], interrupted: bool) -> Plan:
    study, problem = basis.study, pose(basis.study, basis.estimates)
    among, warnings = populations(study, problem.values)
    problem = replace(problem, watched=tuple(measure for one in among for measure in (one.infections, one.peak)))
    schedule = solution.draft.schedule.thinned(1e-9)
    replay, idle = Replay(problem, schedule), at_rest(problem)
    outcome, times = replay.outcome(), _times(study, schedule)
    states, trajectories = replay.trajectory(times)
    idle_states, idle_trajectories = Replay(problem, resting(problem)).trajectory(times) if idle else ({}, {})
    verified, spread = np.nan if interrupted else _cost_by_scipy(replay, outcome), None
    if basis.draws is not None and not interrupted:
        spread, more = replay_over(problem, schedule, among, list(basis.estimates), basis.draws, idle)
        warnings += more
    if among or study.flows:  # Otherwise the states may be no head counts.
        warnings += negative_states(study, times, states)
    controls = dict(zip(problem.dynamics.controls, schedule.at(times), strict=True))
    warnings += _doubts(problem, solution, idle, verified) + _concavity(study, problem, times, {**states, **controls})
    if interrupted and not solution.interrupted:
        warnings.append("The checks of this plan were interrupted.")
    return Plan(
        study=study,
        seed=basis.seed,
        parameters=dict(basis.estimates),
        cost=outcome.cost,
        cost_uncontrolled=idle.cost if idle else np.nan,
        verified_cost=verified,
        converged=not solution.interrupted,
        interrupted=interrupted,
        solver=solution.solver,
        solver_reason=solution.reason,
        residual=solution.draft.residual,
        time=times,
        controls=controls,
        states=states,
        states_uncontrolled=idle_states,
        limits={limit.name: outcome.measured[limit.measure] for limit in problem.limits},
        limit_trajectories={
            name: np.array([y, idle_trajectories.get(name, y * np.nan)]) for name, y in trajectories.items()
        },
        comparison=_comparison(problem, outcome, idle, alone, among),
        uncertainty=spread,
        warnings=tuple(dict.fromkeys((*study.warnings, *basis.warnings, *warnings))),
    )


def _unbeaten(problem: Problem, method: Method, solution: Solution, alone: Mapping[str, Solution | str]) -> Solution:
    """All controls together can do whatever one can, so a cheaper plan with one shows a better optimum."""
    ceiling = solution.outcome.cost - 1e-4 * solution.outcome.size
    better = [one for one in alone.values() if isinstance(one, Solution) and one.outcome.cost < ceiling]
    if not better:
        return solution
    again = solve(problem, method, [one.draft.schedule for one in better])
    if again.outcome.cost >= ceiling:
        raise ComputationError("The solver stops at a local optimum that costs more than one control alone.")
    return replace(again, draft=replace(again.draft, optima=solution.draft.optima + again.draft.optima))


def _cost_by_scipy(replay: Replay, outcome: Outcome) -> float:
    """SciPy starts afresh at each knot, so it is first given fewer: near an optimum that hardly matters."""
    if len(replay.schedule.knots) > 200:
        cost = Replay(replay.problem, replay.schedule.thinned(3e-4)).cost_by_scipy()
        if abs(cost - outcome.cost) <= 1e-6 * outcome.size:
            return cost
    return replay.cost_by_scipy()


def _times(study: Study, schedule: Schedule) -> Floats:
    """Round times, the knots, and an instant before each jump: straight lines between them are the plan itself."""
    (start, end), round_times = study.span, output_times(study)
    gap = INSTANT * (end - start)
    knots = np.union1d(schedule.knots, schedule.jumps - gap)
    nearest = np.rint(np.interp(round_times, knots, np.arange(len(knots)))).astype(int)
    return np.union1d(knots, round_times[np.abs(knots[nearest] - round_times) > 2 * gap])


def _comparison(
    problem: Problem,
    outcome: Outcome,
    idle: Outcome | None,
    alone: Mapping[str, Solution | str],
    among: Sequence[Population],
) -> tuple[Mapping[str, object], ...]:
    broken = [limit.name for limit in broken_limits(problem, idle, idle)] if idle else []
    note = f"breaks {listed(broken, 3)}" if broken else "" if idle else "blows up"
    rows = [compared("this plan", outcome, idle, among), compared("no control", idle, idle, among, note)]
    for name, found in alone.items():
        if isinstance(found, str):
            rows.append(compared(f"{name} alone", None, idle, among, found))
        else:
            rows.append(compared(f"{name} alone", Replay(problem, found.draft.schedule).outcome(), idle, among))
    return tuple(rows)


def _concavity(study: Study, problem: Problem, times: Floats, trajectory: Mapping[str, Floats]) -> list[str]:
    """Where the cost curves downwards, switching ever faster between the bounds can beat any plan."""
    running, names = study.control_problem.running, problem.dynamics.controls
    assert running is not None
    bends = [gradient(slope, [name])[0] for name, slope in zip(names, gradient(running, names), strict=True)]
    curves = {curve.name: curve.at(times, problem.values) for curve in study.system.curves}
    along = evaluate(bends, {**problem.values, "t": times, **curves, **trajectory})
    if concave := [name for name, bend in zip(names, along, strict=True) if (bend < 0).any()]:
        return [
            f"The cost is concave in {listed(concave)}, as with a negative weight. Such a problem may have no best "
            "plan, and this one may be far from the least cost."
        ]
    return []


def _doubts(problem: Problem, solution: Solution, idle: Outcome | None, verified: float) -> list[str]:
    outcome, optima, found = solution.outcome, solution.draft.optima, []
    if solution.interrupted:
        found.append("The solver was interrupted: this plan is not optimal, and may break its limits.")
    # Where the coarse grid's costs are far from the last, their differences are its error.
    if abs(min(optima) - outcome.cost) < 0.3 * outcome.size and max(optima) - min(optima) > 1e-3 * outcome.size:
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
    used = set(names_in(*problem.system.rates))
    if inert := [name for name in problem.dynamics.controls if name not in used]:
        found.append(f"No flow or equation holds the control {listed(inert)}, so it has no effect on the model.")
    if idle is None:
        found.append("With no control the model blows up, so there is nothing to compare the plan with.")
    return found
