"""Analyse a study or a fit."""

from dataclasses import replace

from episwarm.analysis.analyze import analyze_at, one_or_two
from episwarm.analysis.result import Analysis
from episwarm.analysis.varying import Ranges
from episwarm.errors import ComputationError, InputError
from episwarm.fitting.ensemble import ensemble_of
from episwarm.fitting.fit import fit_first
from episwarm.fitting.opening import StudyFitOrPath, as_study_or_fit
from episwarm.fitting.result import Fit
from episwarm.study import Study
from episwarm.study.dynamics.infection import infection_of


def analyze(
    study: StudyFitOrPath,
    *,
    vary: Ranges | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Analysis:
    """R0, its formula and sensitivities, the equilibria, and the effective reproduction number over time.

    A fit is analysed at its estimates, and its `draws` by the `uncertainty` method give R0 an interval. A study with
    data and parameters to estimate is fitted first, with `seed`. `vary` maps one parameter to its range, for a
    bifurcation diagram, or two, for a contour plot of R0.

    >>> found = episwarm.analyze(episwarm.example("sir"), vary={"beta": (0.1, 1)})
    >>> round(found.R0, 1), round(found.bifurcation.threshold, 2)
    (2.4, 0.25)
    """
    start = as_study_or_fit(study)
    if isinstance(start, Study):
        if not (start.estimated and start.observations):
            if uncertainty or draws is not None:
                raise InputError(
                    "R0 has an interval only where there is a fit, which needs data and a parameter with a range. "
                    "For its spread over the parameters' ranges, use sensitivity."
                )
            return analyze_at(start, vary=vary)
        # What must be mended is refused before the long work.
        infection_of(start, start.values)
        one_or_two(start, vary)
    fit, missing = fit_first(start, seed), []
    fit.study.all_values(fit.parameters)  # A fit to many regions is refused here.
    try:
        ensemble = ensemble_of(fit, draws, uncertainty or _usual_method(fit)) if fit.parameters else None
    except (ComputationError, InputError) as error:
        if uncertainty or draws is not None:
            raise
        ensemble, missing = None, [f"R0 has no interval. {error}"]
    found = analyze_at(fit.study, fit.parameters, vary, ensemble)
    return replace(found, warnings=tuple(dict.fromkeys([*fit.warnings, *found.warnings, *missing])))


def _usual_method(fit: Fit) -> str | None:
    """The draws that the fit has; else those that its study asks for; else the quickest."""
    if fit.draws is not None:
        return None
    asked = fit.study.spec.fit.uncertainty
    return asked if asked in ("bootstrap", "mcmc") else "wald"
