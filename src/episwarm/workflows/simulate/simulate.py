"""Solve a study once, at the values that it or a fit gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, check_count, listed
from episwarm.fitting.choose_objective import objective_of
from episwarm.fitting.diagnostics import check_trajectory, impossible_rows, metrics, zeros_in_mape
from episwarm.fitting.filter.likelihood import likelihood_at
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.fit import fit_first
from episwarm.fitting.objective import chosen_integrator
from episwarm.fitting.opening import StudyFitOrPath, as_study_or_fit
from episwarm.fitting.result import Fit
from episwarm.kernel.ode.peaks import highest
from episwarm.kernel.solver import TIGHT, Integrator, solve_one
from episwarm.model.graph import Expr, symbol
from episwarm.model.program import evaluate
from episwarm.simulation.outcomes import outcomes_of
from episwarm.study import Study
from episwarm.study.dynamics.stays import mean_stays
from episwarm.study.output_times import Moment, chosen_times, output_times, until
from episwarm.study.trajectory import trajectory_warnings
from episwarm.workflows.simulate.result import Outcome, Simulation, peak_of
from episwarm.workflows.simulate.runs import MOST_RUNS, members, over_runs


def simulate(
    study: StudyFitOrPath,
    *,
    integrator: str | None = None,
    step: float | None = None,
    end: Moment | None = None,
    times: Sequence[Moment] | Floats | None = None,
    every: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
    values: Mapping[str, float] | None = None,
) -> Simulation:
    """Solve the model. `integrator` is "adaptive" (the default), or "rk4" or "euler" with a `step`.

    The run stops at `end`, a time or a date. The states are given at round times, or `every` so long, or at the
    start and the `times`. Peaks come from the solution itself, whatever those are. A fit gives its estimates, which
    are held when `values` sets others. `runs` adds bands, over the model's chance and the draws of its parameters.

    >>> study = episwarm.load(episwarm.example("sir")).with_values({"beta": 0.6, "gamma": 0.2})
    >>> round(episwarm.simulate(study, end=100).peaks["I"].value)
    603
    """
    check_count("number of runs", runs, 1, MOST_RUNS)
    check_count("seed", seed, 0)
    start = as_study_or_fit(study)
    fit, study = (start, start.study) if isinstance(start, Fit) else (None, start)
    study.all_values({one.name: 0.0 for one in study.estimated})  # This refuses a fit of many regions.
    if fit is None and values:
        study, values = study.with_values(values), None
    if fit is None and runs and study.estimated and study.observations:
        fit = fit_first(study, seed)
    seed = (fit.seed if fit else study.spec.fit.seed) if seed is None else seed
    method = fit.integrator if fit and not (integrator or step) else chosen_integrator(study, integrator, step)
    ensemble = members(study, fit and replace(fit, seed=seed), runs, seed).with_values(values or {})
    study, last = until(ensemble.study, end, times)
    ensemble = replace(ensemble, study=study, integrator=method)
    usual = output_times(study, method.step, last)
    wanted = usual if times is None and every is None else chosen_times(study, last, times, every)
    shown = study.compartments | {k: v for name in study.spec.show for k, v in study.scope.by_name(name, name).items()}
    central = {name: fit.parameters[name] for name in ensemble.names} if fit else {}
    if runs or study.chance:
        found = over_runs(ensemble, shown, wanted, float(usual[-1]))
        medians = dict(zip(ensemble.names, np.median(ensemble.values, axis=0).tolist(), strict=True))
        given = study.all_values(central or {name: x for name, x in medians.items() if name not in study.values})
    else:
        given = study.all_values(central)
        found = _once(study, method, given, shown, np.union1d(usual, wanted), wanted)
        single = outcomes_of(ensemble, study.outcomes, float(usual[-1]), rtol=TIGHT) if study.outcomes else {}
        found = replace(found, outcomes={name: Outcome(x.item(), (x.item(), x.item())) for name, x in single.items()})
    found = replace(
        found,
        mean_stays=mean_stays(study, given),
        derived=dict(zip(study.derived, evaluate(list(study.derived.values()), given).tolist(), strict=True)),
        warnings=(
            *found.warnings,
            *(warning for warning in (fit.warnings if fit else ()) if warning not in found.warnings),
        ),
    )
    if values and fit and study.chance:  # A filter would follow the data whatever is set, and these runs do not.
        held = f"The estimates and the chance so far are held, and {listed(values)} is as set from the start."
        return replace(found, warnings=(held, *found.warnings))
    return _against_data(found, method, given, seed) if study.observations else found


def _once(
    study: Study, method: Integrator, values: dict[str, float], shown: dict[str, Expr], grid: Floats, wanted: Floats
) -> Simulation:
    outputs = (*map(symbol, study.system.states), *shown.values())
    system = replace(study.system, outputs=outputs, peaks=tuple(shown.values()))
    solved, count = solve_one(system, grid, values, method, tails=True), len(study.system.states)
    doubts = check_trajectory(study.system, grid, values, solved[:count], method)
    states = dict(zip(study.system.states, solved[:count], strict=True))
    return Simulation(
        study=study,
        time=wanted,
        states=dict(zip(shown, solved[count : len(outputs), np.searchsorted(grid, wanted)], strict=True)),
        peaks={name: peak_of(study, *peak) for name, *peak in zip(shown, *highest(system, solved), strict=True)},
        verified=not doubts,
        warnings=(*doubts, *study.warnings, *trajectory_warnings(study, grid, states, values)),
    )


def _against_data(found: Simulation, method: Integrator, values: Mapping[str, float], seed: int) -> Simulation:
    objective, observations = objective_of(found.study, method), found.study.observations
    point, error = np.array([[values[name] for name in objective.names]]), 0.0
    if isinstance(objective, FilterObjective):
        objective.seed = seed
        try:
            filtered = likelihood_at(objective, point[0])
            loss, error, expected, warnings = filtered.loss, filtered.error, filtered.expected, filtered.warnings
        except ComputationError as collapse:
            loss, warnings = np.inf, [f"The loss is infinite. {collapse}"]
            expected = {one.name: np.full(len(one.time), np.nan) for one in observations}
    else:
        predictions = objective.predictor(point, TIGHT)
        loss = float(objective.loss_of(predictions, objective.data)[0])
        expected = {one.name: p.mean[0] for one, p in zip(observations, predictions, strict=True)}
        warnings = (
            [f"The loss is infinite. {impossible_rows(objective, point) or ''}".strip()] if np.isinf(loss) else []
        )
    scores = {one.name: metrics(one.values, expected[one.name]) for one in observations}
    warnings = list(dict.fromkeys([*found.warnings, *zeros_in_mape(scores), *warnings]))
    return replace(found, loss=loss, loss_error=error, metrics=scores, warnings=tuple(warnings))
