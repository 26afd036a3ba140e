"""Analyse a study or a fit."""

from dataclasses import replace

from episwarm.analysis.analyze import Analysis
from episwarm.analysis.analyze import analyze as analyze_at
from episwarm.fitting.fit import fit
from episwarm.fitting.result import Fit
from episwarm.study import Study
from episwarm.study.infection import infection_of


def analyze(start: Study | Fit, *, seed: int | None = None) -> Analysis:
    """R0, its formula and sensitivities, the equilibria, and the effective reproduction number over time.

    A fit is analysed at its estimates. A study with data and parameters to estimate is fitted first, with `seed`.
    """
    if isinstance(start, Study):
        if not (start.estimated and start.observations):
            return analyze_at(start)
        infection_of(start, start.values)  # A model that must be explained is refused before the long work.
        start = fit(start, seed=seed)
        if start.interrupted:
            raise KeyboardInterrupt
    found = analyze_at(start.study, start.parameters)
    return replace(found, warnings=tuple(dict.fromkeys([*start.warnings, *found.warnings])))
