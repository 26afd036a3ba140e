"""What a plan is made on and checked against: the estimates, and the draws around them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from episwarm.control.basis import Basis
from episwarm.errors import EpiswarmError, InputError, listed
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import DRAWS
from episwarm.model.groups import stem
from episwarm.study import Study
from episwarm.workflows.estimates import Estimates, check_draws, estimates_for

_FEWEST_BREAKS, _USUAL_BREAKS = 5, 25  # draws in which a limit with a risk is broken


def basis_of(
    study: Study, fit: Fit | None, seed: int | None, uncertainty: str | None = None, draws: int | None = None
) -> tuple[Basis, Estimates]:
    check_draws(study, fit, uncertainty, draws)
    risks = study.control_problem.risks
    if risks and not (study.estimated or study.chance):
        fault = "a risk needs something uncertain. Give a parameter a min and a max, add [drift], or drop the risk."
        raise study.document.error(("limits", stem(next(iter(risks)))), fault)
    if risks and draws is not None and draws < (fewest := _draws_for(risks, _FEWEST_BREAKS)):
        raise InputError(
            f"{draws} draws are too few for a risk of {min(risks.values()):g}. Ask for {fewest:,} or more."
        )
    found = estimates_for(study, fit, seed)
    study.all_values(found.values)
    central, warnings = found.central(DRAWS if found.fit else 1) if study.chance else None, list(found.warnings)
    begin = min(control.start for control in study.control_problem.controls)
    if found.fit is None and study.estimated and not risks:
        names = listed(parameter.name for parameter in study.estimated)
        warnings.append(f"There are no data to estimate {names} from, so the plan takes the given values as true.")
    elif found.fit and not study.chance and study.observations and begin < study.last_observed:
        warnings.append(
            f"The plan begins at {study.clock.show(begin)}, before the data end, so it says what would have been best. "
            'To plan ahead, give each control start = "after-data".'
        )
    if study.chance.step:
        warnings.append(
            "The plan is made on the mean flows, which cannot see an outbreak die out by chance. Its intervals, and "
            "its chance of breaking a limit, are those of whole people."
        )
    return Basis(study, found.values, tuple(warnings), found.seed, central), found


def with_draws(basis: Basis, found: Estimates, uncertainty: str | None = None, draws: int | None = None) -> Basis:
    """Draws are made where they are asked for or at hand, and wherever a limit could be broken."""
    posed, at_hand = basis.study.control_problem, found.fit.draws if found.fit else None
    asked = bool(uncertainty or draws or posed.risks)
    if not found.uncertain or not (asked or posed.limits or basis.study.chance or at_hand is not None):
        return basis
    if (
        posed.risks
        and draws is None
        and (wanted := _draws_for(posed.risks, _USUAL_BREAKS)) > (DRAWS if at_hand is None else len(at_hand))
    ):
        draws = max(wanted, DRAWS)
    try:
        drawn = found.drawn(uncertainty, draws)
    except EpiswarmError as error:
        if asked:
            raise
        return replace(basis, warnings=(*basis.warnings, f"The plan is not checked against other estimates. {error}"))
    design, judges = (drawn, found.drawn(uncertainty, draws, fresh=True)) if posed.risks else (None, drawn)
    warnings = (*basis.warnings, *(f"From the fit: {warning}" for warning in drawn.warnings))
    return replace(basis, warnings=warnings, design=design, judges=judges)


def _draws_for(risks: Mapping[str, float], breaks: int) -> int:
    """Enough for the least of the risks to be so many of them."""
    return math.ceil(breaks / min(risks.values()) - 1e-9)
