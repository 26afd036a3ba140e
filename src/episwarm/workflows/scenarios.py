"""What if: the study's outcomes under each of its scenarios, with the estimates held."""

from episwarm.errors import listed
from episwarm.fitting.opening import StudyFitOrPath
from episwarm.simulation.scenarios import Scenarios, compare_scenarios
from episwarm.study.scenarios import scenarios_of
from episwarm.workflows.estimates import FitOrPath, check_draws, estimates_for, study_and_fit


def scenarios(
    study: StudyFitOrPath,
    *,
    fit: FitOrPath | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Scenarios:
    """Give each of `[outcomes]` under each of `[scenarios]`, and its change from the baseline.

    Estimates come from `fit`, or from one fit that is made first. Every scenario runs the same draws: from the fit
    (`uncertainty` is "bootstrap", "wald" or "mcmc"), or from the priors where there are no data.

    >>> decay = {"time": {"end": 1}, "equations": {"x": "-k * x"}, "initial": {"x": 1}, "parameters": {"k": 1}}
    >>> asked = {"outcomes": {"left": {"final": "x"}}, "scenarios": {"no_decay": {"k": 0}}}
    >>> found = episwarm.scenarios(episwarm.Study.from_dict(decay | asked))
    >>> round(found.scenarios["no_decay"]["left"].change, 4)
    0.6321
    """
    study, fit = study_and_fit(study, fit)
    if not study.outcomes:
        mend = 'Add [outcomes] with, for example, cases = { total = "infection" }.'
        raise study.document.error(("outcomes",), f"there is nothing to compare the scenarios by. {mend}")
    named, _ = scenarios_of(study), study.span
    check_draws(study, fit, uncertainty, draws)
    estimates = estimates_for(study, fit, seed)
    # With chance in the model no single run is typical.
    central = None if study.chance else estimates.central()
    drawn = estimates.drawn(uncertainty, draws).from_the_start() if estimates.uncertain else None
    start = drawn.start if drawn else study.clock.start
    if drawn and drawn.present:
        if start >= study.span[1]:
            raise study.document.error(("time",), "whole people run on from the last data. Set a later end.")
        if restarted := [name for name, one in named.items() if one.study.system.initial != study.system.initial]:
            fault = "with [stochastic] and data, runs begin at the last data, so no initial value can change."
            raise study.document.error(("scenarios", restarted[0]), fault)
    effects, found = compare_scenarios(named, central, drawn)
    warnings = [*study.warnings, *estimates.warnings, *found]
    if drawn:
        warnings += [f"From the fit: {warning}" for warning in drawn.warnings]
    if drawn and drawn.present and len(named) > 1:
        warnings.append(
            f"With whole people the past cannot be run again, so {listed(list(named)[1:], 4)} and the outcomes count "
            f"only from {study.clock.show(start)}."
        )
    if len(named) == 1:
        warnings.append("There is only the baseline. Add [scenarios] with lines such as masks = { beta = 0.2 }.")
    return Scenarios(
        study=study,
        seed=estimates.seed,
        scenarios=effects,
        parameters=estimates.values,
        start=start,
        draws=len(drawn) if drawn else 0,
        source=drawn.source if drawn else "",
        warnings=tuple(dict.fromkeys(warnings)),
    )
