"""Score past forecasts: make each from the data known by then, and compare it with what came next."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from episwarm.errors import ComputationError, InputError, check_count, listed
from episwarm.executor import Executor
from episwarm.fitting.opening import StudyFitOrPath
from episwarm.fitting.result import Fit
from episwarm.forecasting.forecast import checked_request, opened
from episwarm.forecasting.hub import hubverse
from episwarm.forecasting.origin import HORIZON, Prospect, Prospects, from_origin, revised
from episwarm.forecasting.recalibration import needed, recent_origins, widened
from episwarm.forecasting.scores import MEDIAN, OUTER, QUANTILES, baseline_quantiles, scored
from episwarm.model.groups import in_group
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.data.as_of import data_time, inputs_of, known_by, with_inputs
from episwarm.study.panel import regions_of

Row = Mapping[str, Any]
_SCORES = [f"{whose}{name}" for whose in ("", "baseline_") for name in ("wis", "log_wis", "coverage_50", "coverage_95")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Result):
    """`rows` has one entry for each origin and target; `scores` their means, by observation, over all regions."""

    kind = "backtest"
    study: Study
    seed: int
    rows: tuple[Row, ...]
    issued: tuple[tuple[float, Prospect], ...]  # every forecast with its origin, scored or not
    location: str | None = None

    @property
    def scores(self) -> dict[str, dict[str, float]]:
        return {key[0]: means for key, means in self._means("observation").items()}

    def _means(self, *keys: str) -> dict[tuple[Any, ...], dict[str, float]]:
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self.rows:
            groups.setdefault(tuple(row[key] for key in keys), []).append(row)
        return {
            group: {"forecasts": len(rows)} | {key: float(np.mean([row[key] for row in rows])) for key in _SCORES}
            for group, rows in groups.items()
        }

    def fields(self) -> dict[str, Any]:
        return {"scores": self.scores, "rows": self.rows}

    def findings(self) -> list[str]:
        found = [
            f"Over {s['forecasts']} forecasts of {name}, the weighted interval score is {cell(s['wis'], 4)}, against "
            f"{cell(s['baseline_wis'], 4)} for repeating the last value (lower is better)"
            + f"; on the log scale, {cell(s['log_wis'], 3)} against {cell(s['baseline_log_wis'], 3)}"
            * (s["log_wis"] >= 0)
            + f". The 95% interval held the truth {s['coverage_95']:.0%} of the time."
            for name, s in list(self.scores.items())[:4]
        ]
        if any(series.vintages for series in self.study.file_inputs.observed.values()):
            found.append("Each forecast saw the data as they were published at the time, and is scored on the latest.")
        if count := self.study.spec.forecast.recalibrate:
            found.append(f"Each was recalibrated by the errors of the {count} before it, as far as they were known.")
        return found

    def tables(self) -> list[Table]:
        def by(*keys: str) -> list[dict[str, Any]]:
            return [dict(zip(keys, group, strict=True)) | means for group, means in sorted(self._means(*keys).items())]

        return [
            table_of("rows", "Every forecast", self.rows, shown=False),
            table_of("scores", "Scores by horizon", by("observation", "horizon")),
            table_of(
                "regions", "Scores by region", by("observation", "region") if "region" in self.rows[0] else [], False
            ),
            Table("hubverse", "Quantiles", hubverse(self.study.clock, self.issued, QUANTILES, self.location), False),
        ]


def backtest(
    study: StudyFitOrPath,
    origins: int,
    *,
    horizon: int | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    by: str | None = None,
    data: Any = None,
    location: str | None = None,
) -> Backtest:
    """Forecast `horizon` periods (default 4) from each of the last `origins` times before the final row.

    >>> past = episwarm.backtest(episwarm.example("sir"), 2, horizon=1, uncertainty="wald")
    >>> past.scores["ill"]["forecasts"]
    2
    """
    start = opened(study, by, data)
    study = _as_published(start.study) if isinstance(start, Fit) else start
    seed = study.spec.fit.seed if seed is None else seed
    request = replace(checked_request(study, horizon, uncertainty, draws, seed), horizon=horizon or HORIZON)
    usable, recent = _usable_origins(study), study.spec.forecast.recalibrate
    check_count("number of origins", origins, 1, required=True)
    if origins > len(usable):
        raise InputError(f"The data leave room for {len(usable)} backtest origins, not {origins}.")
    asked, work = usable[-origins:], partial(from_origin, study, request)
    with Executor(scheduler) as executor:
        first = usable[-origins - recent :]
        made = dict(zip(first, executor.until_interrupted(work, first, "Backtest"), strict=True))
        raw = {origin: one for origin, one in made.items() if isinstance(one, Mapping)}
        before = {
            origin: recent_origins(np.concatenate([one.known_time for one in raw[origin].values()]), origin, recent)
            for origin in asked
            if origin in raw
        }
        if None not in made.values() and (more := sorted({x for times in before.values() for x in times} - set(made))):
            made |= dict(zip(more, executor.map(work, more, "Recent errors"), strict=True))
    issued = {
        origin: widened(raw[origin], needed(raw[origin], _made(made, times)), QUANTILES)
        for origin, times in before.items()
        if all(made.get(time) is not None for time in times)
    }
    show = {origin: study.clock.show(float(study.clock.from_data(np.array(origin)))) for origin in asked}
    failures = [f"The origin {show[x]} is left out of the scores: {made[x]}" for x in asked if isinstance(made[x], str)]
    if undone := origins - len(issued) - len(failures):
        failures.append(f"The backtest was interrupted, so {undone} of the {origins} origins are left out.")
    if gaps := [f"{label} at {show[x]}" for x, one in issued.items() for label in _labels(study) if label not in one]:
        failures.append(f"{len(gaps)} forecasts could not be made, and are left out of the scores: {listed(gaps, 4)}.")
    if not (rows := tuple(row for origin, one in issued.items() for row in _scored(study, origin, one))):
        raise ComputationError(f"No forecast could be scored. {''.join(failures[:1])}")
    every = tuple((origin, one) for origin, found in issued.items() for one in found.values())
    result = Backtest(
        study=study, seed=seed, rows=rows, issued=every, location=location, warnings=(), interrupted=bool(undone)
    )
    return replace(result, warnings=(*study.warnings, *failures, *_verdicts(result)))


def name_of(row: Row) -> str:
    """That of its observation in the whole study."""
    return in_group(row["observation"], row["region"]) if "region" in row else str(row["observation"])


def _labels(study: Study) -> list[str]:
    return [one.name for one in study.observations]


def _made(made: Mapping[float, Prospects | str | None], origins: list[float]) -> list[Prospects]:
    return [one for origin in origins if isinstance(one := made[origin], Mapping)]


def _as_published(study: Study) -> Study:
    """The fit within a forecast has its recent rows raised for revisions."""
    if not any(series.vintages for series in study.file_inputs.observed.values()):
        return study
    return with_inputs(study, known_by(inputs_of(study), np.inf, np.inf), same_start=False)


def _usable_origins(study: Study) -> list[float]:
    """The times before the final row by which some region has rows enough."""
    times = np.unique(np.concatenate([one.time for one in study.observations]))[:-1]
    seen = np.array([np.searchsorted(one.time, times, side="right") for one in study.observations])
    each = np.max([seen[region.rows].min(axis=0) for region in regions_of(study)], axis=0)
    usable = times[(each >= 2) & (seen.sum(axis=0) >= len(study.estimated) + 2)]
    return list(dict.fromkeys(data_time(study.clock, usable).tolist()))


def _scored(study: Study, origin: float, found: Prospects) -> list[Row]:
    clock, rows = study.clock, list[Row]()
    now = float(clock.from_data(np.array(origin)))
    for whole in (one for one in study.observations if one.name in found):
        one = found[whole.name]
        came = np.intersect1d(one.time, data_time(clock, whole.time), return_indices=True)[1:]
        for i, j in zip(*came, strict=True):
            ours, truth, dates = one.quantiles[:, i], float(whole.values[j]), clock.dates([now, whole.time[j]])
            rows.append(
                {"observation": one.name, **({"region": one.region} if one.region else {})}
                | {"origin": now, "time": float(whole.time[j])}
                | ({"origin_date": dates[0], "date": dates[1]} if dates else {})
                | {"horizon": int(one.horizons[i]), "observed": truth, "median": float(ours[MEDIAN])}
                | {"low": float(ours[OUTER[0]]), "high": float(ours[OUTER[1]])}
                | scored("", ours, truth)
                | scored("baseline_", baseline_quantiles(one.known, int(one.horizons[i])), truth)
            )
    return rows


def _verdicts(result: Backtest) -> list[str]:
    warnings = []
    last = result.study.last_observed - 1.5 * np.nanmax([one.period for one in result.study.observations])
    if (share := np.mean([row["time"] > last for row in result.rows])) > 0.1 and revised(result.study):
        warnings.append(
            f"{share:.0%} of the forecasts are scored on the last two rows, which will still be revised, so the scores "
            "may be too poor. Use more origins."
        )
    for name, score in result.scores.items():
        if score["wis"] > score["baseline_wis"]:
            warnings.append(f"The model forecasts {name} worse than repeating the last value does.")
        if score["coverage_95"] < 0.8:
            warnings.append(
                f"The 95% intervals for {name} are too narrow: they held {score['coverage_95']:.0%} of the data."
            )
    return warnings
