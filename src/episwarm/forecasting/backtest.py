"""Score past forecasts: refit at each origin on the data known by then, and compare with what came next."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from episwarm.errors import ComputationError, EpiswarmError, InputError, check_count
from episwarm.executor import Executor
from episwarm.fitting.fit import fit_first, fittable
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import check_request, with_draws
from episwarm.forecasting.forecast import (
    HORIZON,
    check_horizon,
    drawing_method,
    predictive_quantiles,
)
from episwarm.forecasting.scores import MEDIAN, OUTER, baseline_quantiles, scored
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.as_of import known_by
from episwarm.study.study import require_study

Row = Mapping[str, Any]
_SCORES = ("wis", "coverage_50", "coverage_95", "baseline_wis", "baseline_coverage_50", "baseline_coverage_95")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Result):
    """`rows` has one entry for each origin and target; `scores` their means, by observation."""

    kind = "backtest"
    study: Study
    seed: int
    rows: tuple[Row, ...]

    @property
    def scores(self) -> dict[str, dict[str, float]]:
        names = dict.fromkeys(row["observation"] for row in self.rows)
        return {name: _means([row for row in self.rows if row["observation"] == name]) for name in names}

    def fields(self) -> dict[str, Any]:
        return {"scores": self.scores, "rows": self.rows}

    def findings(self) -> list[str]:
        return [
            f"Over {s['forecasts']} forecasts of {name}, the weighted interval score is {cell(s['wis'], 4)}, against "
            f"{cell(s['baseline_wis'], 4)} for repeating the last value (lower is better). The 95% interval held the "
            f"truth {s['coverage_95']:.0%} of the time."
            for name, s in list(self.scores.items())[:4]
        ]

    def tables(self) -> list[Table]:
        groups: dict[tuple[str, int], list[Row]] = {}
        for row in self.rows:
            groups.setdefault((row["observation"], row["horizon"]), []).append(row)
        means = [{"observation": key[0], "horizon": key[1], **_means(groups[key])} for key in sorted(groups)]
        return [
            table_of("rows", "Every forecast", self.rows, shown=False),
            table_of("scores", "Scores by horizon", means),
        ]


def _means(rows: list[Row]) -> dict[str, float]:
    return {"forecasts": len(rows)} | {key: float(np.mean([row[key] for row in rows])) for key in _SCORES}


def backtest(
    study: Study | Fit,
    origins: int,
    *,
    horizon: int | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
) -> Backtest:
    """Forecast `horizon` periods (default 4) from each of the last `origins` times before the final row."""
    check_horizon(horizon)
    study = study.study if isinstance(study, Fit) else require_study(study)
    method, seed = uncertainty or drawing_method(study) or "bootstrap", study.spec.fit.seed if seed is None else seed
    check_request(fittable(study), method, draws, need_draws=True)
    times = np.unique(np.concatenate([o.time for o in study.observations]))[:-1]
    seen = np.array([np.searchsorted(o.time, times, side="right") for o in study.observations])
    usable = times[(seen.min(axis=0) >= 2) & (seen.sum(axis=0) >= len(study.estimated) + 2)]
    check_count("number of origins", origins, 1, required=True)
    if origins > len(usable):
        raise InputError(f"The data leave room for {len(usable)} backtest origins, not {origins}.")
    work = partial(_from_origin, study, horizon or HORIZON, method, draws, seed)
    with Executor(scheduler) as executor:
        outcomes = executor.until_interrupted(work, usable[-origins:].tolist(), "Backtest")
    rows = tuple(row for outcome in outcomes if isinstance(outcome, list) for row in outcome)
    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if undone := outcomes.count(None):
        failures.append(f"The backtest was interrupted, so {undone} of the {origins} origins are left out.")
    if not rows:
        raise ComputationError(f"No forecast could be scored. {''.join(failures[:1])}")
    result = Backtest(study=study, seed=seed, rows=rows, warnings=(), interrupted=bool(undone))
    return replace(result, warnings=(*study.warnings, *failures, *_verdicts(result)))


def _from_origin(
    study: Study, horizon: int, method: str, draws: int | None, seed: int, origin: float
) -> list[Row] | str:
    """The scored forecasts from one origin, or why there are none."""
    steps = [np.maximum(np.round((o.time - origin) / o.period), 1).astype(int) for o in study.observations]
    ahead = [(o.time > origin) & (step <= horizon) for o, step in zip(study.observations, steps, strict=True)]
    coming = [
        replace(o, time=o.time[rows], since=None if o.since is None else o.since[rows])
        for o, rows in zip(study.observations, ahead, strict=True)
    ]
    try:
        fit = with_draws(fit_first(known_by(study, origin), seed), method, draws)
        quantiles, _ = predictive_quantiles(fit, coming)
    except EpiswarmError as error:
        return f"The origin {study.clock.show(origin)} is left out of the scores: {error}"
    rows: list[Row] = []
    for whole, past, step, chosen, found in zip(
        study.observations, fit.study.observations, steps, ahead, quantiles, strict=True
    ):
        for i, ours in zip(np.flatnonzero(chosen), found.T, strict=True):
            truth, dates = float(whole.values[i]), study.clock.dates([origin, whole.time[i]])
            rows.append(
                {"observation": whole.name, "origin": origin, "time": float(whole.time[i])}
                | ({"origin_date": dates[0], "date": dates[1]} if dates else {})
                | {"horizon": int(step[i]), "observed": truth, "median": float(ours[MEDIAN])}
                | {"low": float(ours[OUTER[0]]), "high": float(ours[OUTER[1]])}
                | scored("", ours, truth)
                | scored("baseline_", baseline_quantiles(past, int(step[i])), truth)
            )
    return rows


def _verdicts(result: Backtest) -> list[str]:
    warnings = []
    for name, score in result.scores.items():
        if score["wis"] > score["baseline_wis"]:
            warnings.append(f"The model forecasts {name} worse than repeating the last value does.")
        if score["coverage_95"] < 0.8:
            warnings.append(
                f"The 95% intervals for {name} are too narrow: they held {score['coverage_95']:.0%} of the data."
            )
    return warnings
