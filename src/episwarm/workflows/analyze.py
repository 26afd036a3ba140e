"""Analyse a study or a fit."""

from dataclasses import replace

from episwarm.analysis.analyze import Analysis
from episwarm.analysis.analyze import analyze as analyze_at
from episwarm.fitting.fit import fit_first
from episwarm.fitting.result import Fit
from episwarm.study import Study
from episwarm.study.infection import infection_of


def analyze(study: Study | Fit, *, seed: int | None = None) -> Analysis:
    """R0, its formula and sensitivities, the equilibria, and the effective reproduction number over time.

    A fit is analysed at its estimates. A study with data and parameters to estimate is fitted first, with `seed`.
    """
    if isinstance(study, Study):
        if not (study.estimated and study.observations):
            return analyze_at(study)
        infection_of(study, study.values)  # A model that must be explained is refused before the long work.
    fit = fit_first(study, seed)
    found = analyze_at(fit.study, fit.parameters)
    return replace(found, warnings=tuple(dict.fromkeys([*fit.warnings, *found.warnings])))
