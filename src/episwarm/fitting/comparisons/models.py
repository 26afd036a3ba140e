"""Several studies of the same data, ranked by AIC and BIC."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from episwarm.errors import ComputationError, EpiswarmError, InputError, listed
from episwarm.executor import Executor
from episwarm.fitting.choose_objective import objective_of
from episwarm.fitting.fit import fit_first, fit_without_intervals
from episwarm.fitting.knots import unreached
from episwarm.fitting.objective import chosen_integrator
from episwarm.fitting.opening import StudyFitOrPath, as_study_or_fit
from episwarm.fitting.result import Fit
from episwarm.kernel.solver import TIGHT
from episwarm.noise import NOISES
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.data.observations import Observation
from episwarm.study.panel import regions_of

_CLOSE = 2.0  # a difference in AIC that tells nothing apart


@dataclass(frozen=True, eq=False)
class Score:
    """One study's standing. `parameters` counts the variance where the loss implies one."""

    name: str
    parameters: int
    loss: float
    log_likelihood: float
    aic: float
    bic: float
    fit: Fit | None  # None for a study with nothing to estimate
    loss_error: float = 0.0  # the standard error, where a filter estimates the loss


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result):
    """The `scores` of the studies, the lowest AIC first."""

    kind = "compare"
    scores: tuple[Score, ...]
    points: int

    def _rows(self) -> list[dict[str, Any]]:
        aic, bic = np.array([(score.aic, score.bic) for score in self.scores]).T
        weights = np.exp((aic.min() - aic) / 2)
        return [
            {key: getattr(score, key) for key in ("name", "parameters", "loss", "log_likelihood")}
            | {"aic": score.aic, "delta_aic": score.aic - aic.min(), "weight": weight}
            | {"bic": score.bic, "delta_bic": score.bic - bic.min()}
            for score, weight in zip(self.scores, weights / weights.sum(), strict=True)
        ]

    def fields(self) -> dict[str, Any]:
        estimates = [
            {"loss_error": score.loss_error, "estimates": score.fit.parameters if score.fit else {}}
            for score in self.scores
        ]
        return {"points": self.points, "studies": [a | b for a, b in zip(self._rows(), estimates, strict=True)]}

    def findings(self) -> list[str]:
        best, second = self.scores[:2]
        gap, by_bic = second.aic - best.aic, min(self.scores, key=lambda score: score.bic)
        gap_error = 2 * float(np.hypot(best.loss_error, second.loss_error))
        close = ", which is too little to tell them apart" * (gap < _CLOSE + 2 * gap_error)
        filtered = f"That gap rests on a filter, and has a standard error of {cell(gap_error, 2)}."
        return [
            f"On {self.points} points, '{best.name}' has the lowest AIC: {cell(gap, 3)} below '{second.name}'{close}.",
            *[filtered] * (gap_error > 0),
            "BIC agrees." if by_bic is best else f"BIC prefers '{by_bic.name}'.",
        ]

    def tables(self) -> list[Table]:
        titles = ("study", "parameters", "loss", "log-likelihood", "AIC", "ΔAIC", "Akaike weight", "BIC", "ΔBIC")
        rows = [dict(zip(titles, row.values(), strict=True)) for row in self._rows()]
        return [table_of("studies", "Studies, the best first", rows)]


def compare(
    studies: Sequence[StudyFitOrPath],
    *,
    optimizer: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    polish: bool | None = None,
    seed: int | None = None,
    integrator: str | None = None,
    step: float | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Rank studies of the same data by AIC and BIC. A study is fitted first, with these arguments.

    >>> growing = episwarm.load(episwarm.example("humidity"))
    >>> ranked = episwarm.compare([growing.with_values({"lambda": 0}), growing])
    >>> [(score.parameters, round(score.aic)) for score in ranked.scores]
    [(3, 26), (2, 110)]
    """
    if isinstance(studies, str) or not isinstance(studies, Sequence) or len(studies) < 2:
        raise InputError("Give a list of two or more studies or fits to compare.")
    opened = [as_study_or_fit(one) for one in studies]
    plain = [one.study if isinstance(one, Fit) else one for one in opened]
    names = _names(plain)
    points = max(objective_of(study).count for study in plain)  # This also refuses a study without data.
    for name, study in zip(names[1:], plain[1:], strict=True):
        _check_comparable(names[0], plain[0], name, study)
    search = {"optimizer": optimizer, "population": population, "iterations": iterations, "polish": polish}
    options = {**search, "seed": seed, "integrator": integrator, "step": step}
    with Executor(scheduler) as executor:
        items = list(zip(names, opened, strict=True))
        ended = executor.until_interrupted(partial(_fit_and_score, options, points), items, "Fitting each")
    if len(scores := list(filter(None, ended))) < 2:
        raise KeyboardInterrupt
    warnings = [f"For '{score.name}': {warning}" for score in scores if score.fit for warning in score.fit.warnings]
    if undone := [name for name, score in zip(names, ended, strict=True) if score is None]:
        warnings.append(f"The comparison was interrupted, and leaves out {listed(undone)}.")
    ranked = tuple(sorted(scores, key=lambda score: score.aic))
    return Comparison(scores=ranked, points=points, warnings=tuple(warnings), interrupted=bool(undone))


def _names(studies: Sequence[Study]) -> list[str]:
    """Titles where they differ, else file names, else titles with numbers."""
    titles = [study.name for study in studies]
    for names in (titles, [PurePath(study.document.origin).name for study in studies]):
        if len(set(names)) == len(names):
            return names
    return [f"{title} ({i})" for i, title in enumerate(titles, 1)]


def _times_and_values(study: Study, observation: Observation) -> tuple[tuple[float, ...], ...]:
    """Dates as days, so that studies with other starts or units can match."""
    times = observation.time if study.clock.origin is None else study.clock.days(observation.time)
    return tuple(np.round(times, 6).tolist()), tuple(observation.values.tolist())


def _check_comparable(name: str, study: Study, other_name: str, other: Study) -> None:
    ours, theirs = (Counter(_times_and_values(one, o) for o in one.observations) for one in (study, other))
    if ours != theirs:
        sizes = [sum(len(o.values) for o in one.observations) for one in (study, other)]
        how = f"{sizes[0]} points against {sizes[1]}" if sizes[0] != sizes[1] else "their times or values differ"
        raise InputError(
            f"'{name}' and '{other_name}' are not fitted to the same data ({how}), so AIC cannot compare them. "
            "Give both the same series, `from` and `to`, and a `start` that leaves out no row."
        )
    kinds = [
        Counter((_times_and_values(one, o), NOISES[o.noise].discrete) for o in one.observations)
        for one in (study, other)
    ]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"The losses of '{name}' and '{other_name}' are not comparable: one is a probability of counts (poisson, "
            "negbin, binomial), the other a density (least-squares, absolute, normal, lognormal). Give both one kind "
            "of noise."
        )


def _loss_as_given(study: Study, options: dict[str, Any]) -> float:
    objective = objective_of(study, chosen_integrator(study, options["integrator"], options["step"]))
    return float(objective.losses(np.empty((1, 0)), TIGHT)[0])


def _parameter_count(study: Study) -> int:
    """The estimates on which some row depends, in some region."""
    reached = set()
    for region in regions_of(study):
        idle = unreached(region.study)
        reached |= {at for at, one in zip(region.columns, region.study.estimated, strict=True) if one.name not in idle}
    return len(reached)


def _fit_and_score(options: dict[str, Any], points: int, item: tuple[str, Study | Fit]) -> Score:
    name, given = item
    try:
        study, found = (given.study, given) if isinstance(given, Fit) else (given, None)
        if found is None and study.estimated:
            found = fit_without_intervals(study, **options)
        filtered = fit_first(study, options["seed"]) if found is None and study.chance else found
        loss, loss_error = (filtered.loss, filtered.loss_error) if filtered else (_loss_as_given(study, options), 0.0)
    except EpiswarmError as error:
        raise type(error)(f"For '{name}': {error}") from None
    if found and found.interrupted:
        raise InputError(f"The fit of '{name}' was interrupted, so its loss is not the least. Fit it again.")
    noise, count = study.observations[0].noise, _parameter_count(study)
    with np.errstate(divide="ignore"):
        # Least squares is the normal likelihood, and absolute loss Laplace's, at the best scale for the errors.
        implied = {"least-squares": (np.log(2 * np.pi * abs(loss)) + 1) / 2, "absolute": np.log(2 * abs(loss)) + 1}
    log_likelihood, count = (-points * float(implied[noise]), count + 1) if noise in implied else (-loss, count)
    if not np.isfinite(log_likelihood):
        cause = "matches the data exactly" if loss == 0 else "cannot give these data"
        raise ComputationError(f"'{name}' {cause}, so it has no AIC. Leave it out.")
    aic, bic = (penalty * count - 2 * log_likelihood for penalty in (2, float(np.log(points))))
    return Score(name, count, loss, log_likelihood, aic, bic, found, loss_error)
