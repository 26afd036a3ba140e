"""The estimates that a decision rests on, and the ensembles around them. They are held, never refitted."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from episwarm.errors import ComputationError, InputError, check_count, listed
from episwarm.fitting.ensemble import at_estimates, ensemble_of
from episwarm.fitting.fit import fit_first, refitted
from episwarm.fitting.opening import StudyFitOrPath, as_study_or_fit
from episwarm.fitting.result import Fit
from episwarm.fitting.saved import load_fit
from episwarm.fitting.uncertainty import DRAWS, FEWEST_DRAWS, MOST_DRAWS
from episwarm.kernel.solver import solve_one
from episwarm.model.graph import symbol
from episwarm.model.groups import stem
from episwarm.simulation.ensemble import Ensemble, at_values
from episwarm.simulation.priors import from_priors
from episwarm.study import Study

FitOrPath = Fit | str | os.PathLike[str]
_FRESH = 1_000_003  # added to the seed, for draws that share nothing with the first


@dataclass(frozen=True, eq=False)
class Estimates:
    """A study, and the fit that gives its parameters. Without data there is none, and draws come from the priors."""

    study: Study
    fit: Fit | None
    seed: int
    warnings: tuple[str, ...]

    @property
    def values(self) -> Mapping[str, float]:
        return {one.name: self.fit.parameters[one.name] for one in self.study.estimated} if self.fit else {}

    @property
    def uncertain(self) -> bool:
        return bool(self.study.estimated or self.study.chance)

    def central(self, count: int = 1) -> Ensemble:
        """Members that all have the estimates, or the given values."""
        return self._for_study(at_estimates(self.fit, count)) if self.fit else at_values(self.study, count, self.seed)

    def drawn(self, method: str | None, draws: int | None, fresh: bool = False) -> Ensemble:
        """`fresh` members are independent of the others, so a plan that was made on those can be judged on them."""
        seed = self.seed + _FRESH * fresh
        if self.fit is None:
            return (from_priors if self.study.estimated else at_values)(self.study, draws or DRAWS, seed)
        fit = self.fit
        if fresh:
            if fit.uncertainty and fit.draws is not None:
                method, draws = method or fit.uncertainty.method, draws or len(fit.draws)
            fit = replace(fit, seed=fit.seed + _FRESH, uncertainty=None)
        return self._for_study(ensemble_of(fit, draws, method))

    def _for_study(self, ensemble: Ensemble) -> Ensemble:
        """The fit may have been made with another study, or before a parameter was set."""
        if ensemble.present and ensemble.study.system.states != self.study.system.states:
            raise InputError("The fit gives today's states for a model with other states. Leave out --fit to refit.")
        names = tuple(one.name for one in self.study.estimated)
        values = ensemble.values[:, [ensemble.names.index(name) for name in names]]
        return replace(ensemble, study=self.study, names=names, values=values)


def study_and_fit(given: StudyFitOrPath, given_fit: FitOrPath | None) -> tuple[Study, Fit | None]:
    start, fit = as_study_or_fit(given), load_fit(given_fit) if isinstance(given_fit, str | os.PathLike) else given_fit
    if isinstance(start, Fit) and fit is not None:
        raise InputError("Two fits are given. Start from the study with --fit, or from the saved fit alone.")
    study, fit = (start.study, start) if isinstance(start, Fit) else (start, fit)
    if not isinstance(fit, Fit | None):
        raise InputError("fit= takes a Fit, or the path of a saved one.")
    return study, fit


def check_draws(study: Study, fit: Fit | None, method: str | None, draws: int | None) -> None:
    """What can be refused before any fit."""
    check_count("number of draws", draws, FEWEST_DRAWS, MOST_DRAWS)
    if method is not None and fit is None and not (study.estimated and study.observations):
        raise InputError("--uncertainty draws from a fit, and this study has no parameter to estimate from data.")
    if draws is not None and not (study.estimated or study.chance):
        raise InputError("Nothing can be drawn: this study has no parameter to estimate. Give one a min and a max.")


def estimates_for(study: Study, fit: Fit | None, seed: int | None) -> Estimates:
    """From the given fit; else from a new one, if there are data and something to estimate or to filter."""
    seed = study.spec.fit.seed if seed is None else seed
    if fit is not None:
        warnings = _mismatches(study, fit)
    elif study.observations and (study.estimated or study.chance):
        fit, warnings = fit_first(study, seed), refitted(study)
    else:
        return Estimates(study, None, seed, ())
    carried = (warning if warning in study.warnings else f"From the fit: {warning}" for warning in fit.warnings)
    return Estimates(study, fit, fit.seed, (*carried, *warnings))


def _mismatches(study: Study, fit: Fit) -> list[str]:
    """An error if the fit estimates other parameters than the study does; a warning if it assumed another model."""
    names = [parameter.name for parameter in study.estimated]
    was_set = {name for name in fit.parameters if name in study.fixed or stem(name) in study.fixed}
    if set(names) != set(fit.parameters) - was_set:
        raise InputError(
            f"The fit estimates {listed(fit.parameters)}, but {study.document.origin} estimates "
            f"{listed(names) or 'nothing'}. Fit this study again, or leave out --fit."
        )
    shared = (name for name in fit.study.known if name in study.known and name not in study.control_problem.weights)
    if changed := [name for name in shared if fit.study.known[name] != study.known[name]] + sorted(was_set):
        return [f"The estimates were fitted with other values of {listed(changed)} than are used here."]
    if study is not fit.study and not _same_trajectory(study, fit):
        return [
            "With no control, this study does not follow the trajectory that was fitted: its equations, initial "
            "values or [time] differ, so the estimates may not suit it. Leave out --fit to fit it afresh."
        ]
    return []


def _same_trajectory(study: Study, fit: Fit) -> bool:
    """Whether the states that both studies have agree over the fitted span. Adding controls changes nothing there."""
    both = (study, fit.study)
    shared = tuple(symbol(name) for name in study.system.states if name in fit.study.system.states)
    if not shared or len({replace(one.clock, end=None) for one in both}) > 1:
        return False
    times = np.unique(np.linspace(study.clock.start, fit.study.last_observed, 20))
    try:
        ours, fitted = (
            solve_one(replace(one.system, outputs=shared), times, one.all_values(fit.parameters)) for one in both
        )
    except ComputationError:
        return False
    return bool((np.abs(ours - fitted) <= 1e-4 * np.abs(fitted).max(axis=1, keepdims=True) + 1e-12).all())
