"""Forecasts of the observed series, with the uncertainty of the parameters and the noise of new data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, InputError, check_count, listed
from episwarm.fitting.fit import fit_first
from episwarm.fitting.prediction import Prediction, Predictor
from episwarm.fitting.result import METHODS, Fit
from episwarm.fitting.uncertainty import with_draws
from episwarm.fitting.uncertainty.resampling import not_below_zero, with_noise
from episwarm.forecasting.scores import INNER, MEDIAN, OUTER, QUANTILES
from episwarm.kernel.solver import USUAL
from episwarm.model.graph import names_in
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.observations import Observation
from episwarm.study.study import require_study

HORIZON, MAX_HORIZON = 4, 1000
_SAMPLES = 10_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Result):
    """For each observation, the coming times and the quantiles there: one row a level, one column a time."""

    kind = "forecast"
    fit: Fit
    time: Mapping[str, Floats]
    quantiles: Mapping[str, Floats]
    location: str | None
    levels: tuple[float, ...] = QUANTILES

    @property
    def study(self) -> Study:
        return self.fit.study

    @property
    def seed(self) -> int:
        return self.fit.seed

    def fields(self) -> dict[str, Any]:
        series = {
            name: {"time": time, "dates": self.study.clock.dates(time), "median": self.quantiles[name][MEDIAN]}
            | {"quantiles": dict(zip(map(str, QUANTILES), self.quantiles[name], strict=True))}
            for name, time in self.time.items()
        }
        return {"levels": QUANTILES, "forecasts": series, "parameters": self.fit.parameters}

    def parts(self) -> list[Result]:
        return [self.fit]

    def findings(self) -> list[str]:
        assert self.fit.uncertainty is not None
        found = [self._outlook(name) for name in list(self.quantiles)[:4]]
        method = METHODS[self.fit.uncertainty.method]
        return [*found, f"It allows for noise and for the {method} spread of the estimates, but not for a wrong model."]

    def _outlook(self, name: str) -> str:
        """The first and last periods, and the peak if it lies between them."""
        q, times = self.quantiles[name], self.time[name]
        last, peak = len(times) - 1, int(q[MEDIAN].argmax())
        values = [
            f"{'a peak of ' * (0 < i < last)}{cell(q[MEDIAN, i], 4)} ({cell(q[OUTER[0], i], 4)} to "
            f"{cell(q[OUTER[1], i], 4)}) at {self.study.clock.show(times[i])}"
            for i in sorted({0, peak, last})
        ]
        unchecked = ", with no control" * bool(self.study.control_problem.controls)
        return f"The forecast of {name}{unchecked}, with 95% intervals: {'; '.join(values)}."

    def tables(self) -> list[Table]:
        positions = {"2.5%": OUTER[0], "25%": INNER[0], "median": MEDIAN, "75%": INNER[1], "97.5%": OUTER[1]}
        summary = [
            {"observation": name, "time": self.study.clock.show(time)}
            | {title: self.quantiles[name][level, i] for title, level in positions.items()}
            for name, times in self.time.items()
            for i, time in enumerate(times)
        ]
        return [
            table_of("hubverse", "Quantiles", self._hubverse(), shown=False),
            table_of("summary", "Forecast", summary),
        ]

    def _hubverse(self) -> list[dict[str, Any]]:
        rows, place = [], {"location": self.location} if self.location else {}
        for observation in self.study.observations:
            times = np.append(self.study.last_observed, self.time[observation.name])
            dates = self.study.clock.dates(times)
            origin, *targets = dates or times.tolist()
            keys = ("reference_date", "target_end_date") if dates else ("reference_time", "target_time")
            for horizon, (target, values) in enumerate(
                zip(targets, self.quantiles[observation.name].T, strict=True), 1
            ):
                task = {keys[0]: origin, "target": observation.name, "horizon": horizon, **place, keys[1]: target}
                rows += [
                    task | {"output_type": "quantile", "output_type_id": level, "value": value}
                    for level, value in zip(QUANTILES, values, strict=True)
                ]
        return rows


def forecast(
    study: Study | Fit,
    *,
    horizon: int | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    location: str | None = None,
    scheduler: str | None = None,
) -> Forecast:
    """Forecast `horizon` reporting periods past the data: by default up to `[time] end`, or 4 if that is no later.

    A study is fitted first. Draws come from the fit if it has them, else from `uncertainty` (default "bootstrap").
    """
    check_horizon(horizon)
    given = study.study if isinstance(study, Fit) else require_study(study)
    coming = [_coming(given, observation, horizon) for observation in given.observations]
    fit = with_draws(fit_first(study, seed), uncertainty or drawing_method(study), draws, scheduler)
    quantiles, warnings = predictive_quantiles(fit, coming)
    return Forecast(
        fit=fit,
        time={o.name: o.time for o in coming},
        quantiles={o.name: q for o, q in zip(coming, quantiles, strict=True)},
        location=location,
        warnings=(*fit.warnings, *warnings, *_assumptions(fit, [o.time for o in coming])),
    )


def drawing_method(study: Study | Fit) -> str | None:
    """The study's own choice of uncertainty, where it gives draws and no fit has settled the matter."""
    method = None if isinstance(study, Fit) else study.spec.fit.uncertainty
    return None if method == "profile" else method


def check_horizon(horizon: int | None) -> None:
    check_count("horizon, in reporting periods,", horizon, 1, MAX_HORIZON)


def _ends_after_data(study: Study) -> bool:
    return all(study.span[1] > observation.time[-1] + 0.9 * observation.period for observation in study.observations)


def _coming(study: Study, observation: Observation, horizon: int | None) -> Observation:
    if np.isnan(observation.period):
        raise InputError(f"'{observation.name}' has a single row, which does not show how often it is reported.")
    last, period = observation.time[-1], observation.period
    # Every series is forecast from the end of all the data, even if its own last rows are missing.
    late, to_end = (int((time - last) / period + 0.1) for time in (study.last_observed, study.span[1]))
    count = horizon or (min(to_end - late, MAX_HORIZON) if _ends_after_data(study) else 0) or HORIZON
    times = study.clock.periods_from(last, period, late + count)[late:]
    return replace(observation, time=times[1:], since=None if observation.since is None else times[:-1])


def predictive_quantiles(fit: Fit, coming: Sequence[Observation]) -> tuple[list[Floats], list[str]]:
    """The quantiles of new data, for the fit's own observations moved to other times."""
    assert fit.draws is not None
    predictions = Predictor(fit.study, coming, fit.integrator)(fit.draws[:_SAMPLES], USUAL)
    solved = np.all([np.isfinite(prediction.mean).all(axis=1) for prediction in predictions], axis=0)
    if solved.mean() < 0.9:
        raise ComputationError(
            f"The model blows up before the horizon in {1 - solved.mean():.0%} of the draws. Shorten it."
        )
    chosen = np.resize(np.flatnonzero(solved), _SAMPLES // solved.sum() * solved.sum())
    repeated = [Prediction(p.mean[chosen], None if p.spread is None else p.spread[chosen]) for p in predictions]
    samples = with_noise(fit, fit.objective(), repeated, np.random.default_rng([fit.seed, 5]))
    quantiles = [
        not_below_zero(observation, np.quantile(sample, QUANTILES, axis=0, method="inverted_cdf"))
        for observation, sample in zip(fit.study.observations, samples, strict=True)
    ]
    failed = f"{(~solved).sum()} of {len(solved)} draws blow up before the horizon, so the upper quantiles are too low."
    return quantiles, [failed] * (not solved.all())


def _assumptions(fit: Fit, times: list[Floats]) -> list[str]:
    warnings, until = [], max(time[-1] for time in times)
    if max(map(len, times)) == MAX_HORIZON and until < fit.study.span[1]:
        warnings.append(f"The forecast stops at {fit.study.clock.show(until)}: {MAX_HORIZON} periods is the limit.")
    if flat := [curve.name for curve in fit.study.system.curves if curve.knots[-1] < until]:
        warnings.append(f"The forecast holds {listed(flat)} at the last value; a change there would move it.")
    system = fit.study.system
    dynamic = {*names_in(*system.rates, *system.initial), *(name for curve in system.curves for name in curve.inputs)}
    if dynamic.intersection(fit.unidentified) and fit.uncertainty and fit.uncertainty.method != "mcmc":
        warnings.append("The draws do not explore what the data leave open, so the forecast may be too sure. Try mcmc.")
    return warnings
