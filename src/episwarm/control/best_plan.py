"""From a study to a plan: solve, compare with the alternatives, check, and gather the result."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.control import doubts
from episwarm.control.alternatives import Alternatives, comparison, each_alone, levers, solve_subsets, unbeaten
from episwarm.control.bands import bands_over
from episwarm.control.basis import Basis
from episwarm.control.choose_solver import Method, Solution, solve
from episwarm.control.infections import populations
from episwarm.control.problem import INSTANT, Problem
from episwarm.control.replay import Outcome, Replay
from episwarm.control.result import Plan
from episwarm.control.robustness import broken_too_often, replay_over
from episwarm.control.schedule import FEW_KNOTS, Schedule, nearest
from episwarm.control.strategies import compare_strategies, effort_of, proper_subsets
from episwarm.errors import ComputationError
from episwarm.model.program import evaluate
from episwarm.study import Study
from episwarm.study.output_times import output_times
from episwarm.study.trajectory import negative_states


def best_plan(basis: Basis, method: Method, strategies: bool = False) -> Plan:
    problem, watching = basis.problem(), _watching(basis)
    # Compiling is most of a small plan's time, and the same problem needs it once. It must not gain states by that.
    problem = watching if watching.dynamics.states == problem.dynamics.states else problem
    if strategies:
        proper_subsets(basis.study, problem)  # It may refuse, and should before the work.
    return checked_plan(basis, method, solve(problem, method), strategies)


def checked_plan(basis: Basis, method: Method, solution: Solution, strategies: bool = False) -> Plan:
    """Ctrl-C cuts short the comparisons and checks, and keeps the plan."""
    if not solution.interrupted:
        with suppress(KeyboardInterrupt):
            problem = basis.problem()
            subsets = proper_subsets(basis.study, problem) if strategies else each_alone(problem)
            others = solve_subsets(problem, method, subsets)
            solution = unbeaten(problem, method, solution, others.values())
            plan = _gathered(basis, solution, others, solution.interrupted)
            if not strategies:
                return plan
            people, effort = populations(basis.study, problem.values)[0][0], effort_of(basis.study, problem)
            others[levers(problem)] = solution
            return replace(plan, strategies=compare_strategies(problem, others, effort, people, basis.judges))
    return _gathered(basis, solution, {}, interrupted=True)


def _watching(basis: Basis) -> Problem:
    """The problem, with all that is reported of its plan."""
    among, _ = populations(basis.study, basis.problem().values)
    counts = [measure for one in among for measure in (one.infections, one.peak) if measure]
    return basis.problem([*counts, *basis.study.outcomes.values()])


def _gathered(basis: Basis, solution: Solution, others: Alternatives, interrupted: bool) -> Plan:
    study = basis.study
    problem, schedule = _watching(basis), solution.draft.schedule
    (among, warnings), thinned = populations(study, problem.values), schedule.thinned(1e-9)
    schedule = schedule if len(schedule.knots) <= FEW_KNOTS else thinned
    replay, idle = Replay(problem, schedule), None
    with suppress(ComputationError):
        idle = replay.idle().outcome()
    outcome, times = replay.outcome(), _times(study, problem, thinned)
    states, trajectories = replay.trajectory(times)
    idle_states, idle_trajectories = replay.idle().trajectory(times) if idle else ({}, {})
    verified, spread, gravest = np.nan if interrupted else _cost_by_scipy(replay, outcome), None, []
    if basis.judges and not interrupted:
        spread, more = replay_over(problem, schedule, among, basis.judges, idle)
        warnings, gravest = warnings + more, broken_too_often(study, spread)
    if among or study.flows:  # Otherwise the states may be no head counts.
        warnings += negative_states(study, times, states)
    controls = dict(zip(problem.dynamics.controls, schedule.at(times), strict=True))
    warnings += doubts.doubts(problem, solution, idle, verified) + doubts.concavity(problem, times, states | controls)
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
        method=solution.method,
        solver_reason=solution.reason,
        residual=solution.draft.residual,
        time=times,
        ranges_of_controls=problem.controls,
        controls=controls,
        states=_compartments(study, states),
        states_uncontrolled=_compartments(study, idle_states) if idle else {},
        limits={limit.name: outcome.measured[limit.measure] for limit in problem.limits},
        limits_uncontrolled={limit.name: idle.measured[limit.measure] if idle else np.nan for limit in problem.limits},
        limit_trajectories={
            name: np.array([y, idle_trajectories.get(name, y * np.nan)]) for name, y in trajectories.items()
        },
        outcomes={
            name: {"value": outcome.measured[measure], "uncontrolled": idle.measured[measure] if idle else np.nan}
            for name, measure in study.outcomes.items()
        },
        infections_counted={one.name: one.counted for one in among},
        comparison=comparison(problem, outcome, idle, others, among),
        uncertainty=spread,
        bands=bands_over(problem, schedule, basis.judges) if basis.judges and spread else None,
        warnings=tuple(dict.fromkeys((*gravest, *study.warnings, *basis.warnings, *warnings))),
    )


def _compartments(study: Study, states: dict[str, Floats]) -> dict[str, Floats]:
    """As users know them: stages are added up."""
    return dict(zip(study.compartments, evaluate(list(study.compartments.values()), states), strict=True))


def _cost_by_scipy(replay: Replay, outcome: Outcome) -> float:
    """SciPy starts afresh at each knot, so it is first given fewer: near an optimum that hardly matters."""
    if len(replay.schedule.knots) > FEW_KNOTS:
        cost = Replay(replay.problem, replay.schedule.thinned(3e-4)).cost_by_scipy()
        if abs(cost - outcome.cost) <= 1e-6 * outcome.size:
            return cost
    return replay.cost_by_scipy()


def _times(study: Study, problem: Problem, schedule: Schedule) -> Floats:
    """Round times, the knots, and an instant before each jump: straight lines between them are the plan itself."""
    (start, end), round_times = problem.span, output_times(study)
    gap, round_times = INSTANT * (end - start), round_times[round_times > start]
    jumps = np.union1d(schedule.jumps, problem.breaks[1:] if problem.system.events else [])
    knots = np.unique(np.concatenate([schedule.knots, jumps, jumps - gap]))
    return np.union1d(knots, round_times[np.abs(knots[nearest(knots, round_times)] - round_times) > 2 * gap])
