"""Forecasts as the hubs keep them, and a submission that meets one hub's tasks.json."""

import csv
import datetime
import io
import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.data.time.calendar import to_days, to_iso
from episwarm.errors import InputError, listed, suggest
from episwarm.forecasting.origin import Prospect
from episwarm.study.clock import Clock
from episwarm.study.document import read_bytes

_TARGET_DATES = ("target_end_date", "target_date")
_DAYS = {"day": 1, "week": 7}


def hubverse(
    clock: Clock, issued: Sequence[tuple[float, Prospect]], levels: Sequence[float], location: str | None = None
) -> dict[str, Any]:
    """The columns of a table with a row for each origin, series, horizon and level."""
    keys = ("reference_time", "target_time") if clock.origin is None else ("reference_date", "target_end_date")

    def shown(time: float) -> Any:
        return time if clock.origin is None else to_iso(time)

    tasks = [
        {keys[0]: shown(origin), "target": one.name, "horizon": horizon}
        | ({"location": one.region or location} if one.region or location else {})
        | {keys[1]: shown(time), "output_type": "quantile"}
        for origin, one in issued
        for horizon, time in zip(one.horizons.tolist(), one.time.tolist(), strict=True)
    ]
    columns: dict[str, Any] = {key: [task[key] for task in tasks for _ in levels] for key in tasks[0]}
    values = np.concatenate([one.quantiles.T.ravel() for _, one in issued])
    return columns | {"output_type_id": np.tile(levels, len(tasks)), "value": values}


@dataclass(frozen=True, eq=False)
class Round:
    """What a hub wants for one target in one round."""

    file: Path
    name: str  # of the submission's file
    day: float
    fixed: Mapping[str, Any]  # every column of the task, in the hub's order; None where it differs from row to row
    targets: Mapping[int, float]  # each horizon that lies after the data, and its day
    locations: tuple[list[str], list[str]]  # required, and allowed
    levels: tuple[float, ...]
    bounds: tuple[float, float]
    whole: bool


def read_round(file: str | os.PathLike[str], target: str | None, model_id: str | None, last_day: float) -> Round:
    """The hub's first round after the last data."""
    path = Path(file)
    if model_id is None or not re.fullmatch(r"[A-Za-z0-9_+][A-Za-z0-9_+-]{0,99}", model_id):
        raise InputError("A hub needs --model-id TEAM-MODEL, in letters, digits, _ and +, as in mylab-episwarm.")
    try:
        return _round(path, json.loads(read_bytes(path, 50_000_000)), target, model_id, last_day)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        if isinstance(error, InputError):
            raise InputError(f"{path}: {error}") from None
        raise InputError(f"{path}: this is no hub's tasks.json ({error!r}). Use hub-config/tasks.json.") from None


def _values(choices: Mapping[str, Any] | None, keys: tuple[str, ...] = ("required", "optional")) -> list[Any]:
    return [value for key in keys for value in (choices or {}).get(key) or []]


def _round(path: Path, config: Any, target: str | None, model_id: str, last_day: float) -> Round:
    offers = [
        (one, task, about)
        for one in config["rounds"]
        for task in one["model_tasks"]
        for about in task["target_metadata"]
        if "quantile" in task["output_type"] and about.get("is_step_ahead") and _values(task["task_ids"].get("horizon"))
    ]
    names = list(dict.fromkeys(about["target_id"] for _, _, about in offers))
    if target not in names and (target is not None or len(names) != 1):
        raise InputError(
            f"give --target as one of the hub's quantile forecasts by horizon: {listed(map(repr, names))}."
        )
    rounds = [
        (to_days(date), one, task, about)
        for one, task, about in offers
        if target in (None, about["target_id"])
        for date in (_values(task["task_ids"][one["round_id"]]) if one["round_id_from_variable"] else [one["round_id"]])
    ]
    if not (later := [entry for entry in rounds if entry[0] > last_day]):
        raise InputError(
            f"the hub has no round after the last data, of {to_iso(last_day)}. Fetch its latest tasks.json."
        )
    day, one, task, about = min(later, key=lambda entry: entry[0])
    ids, output = task["task_ids"], task["output_type"]["quantile"]
    fixed = {key: _fixed(key, ids[key], about.get("target_keys") or {}, one["round_id"], day) for key in ids}
    if about.get("time_unit") not in _DAYS:
        raise InputError(f"its horizons are in {about.get('time_unit')}s, and only days and weeks can be written.")
    days = {horizon: day + horizon * _DAYS[about["time_unit"]] for horizon in sorted(map(int, _values(ids["horizon"])))}
    dates = [date for key in _TARGET_DATES for date in _values(ids.get(key))]
    targets = {h: time for h, time in days.items() if time > last_day and (not dates or to_iso(time) in dates)}
    if missed := [h for h in _values(ids["horizon"], ("required",)) if h not in targets] or (
        [] if targets else list(days)
    ):
        raise InputError(f"it asks for the horizons {listed(map(str, missed))}, which do not lie after the data.")
    levels = tuple(sorted(map(float, _values(output["output_type_id"]))))
    if not all(0 < level < 1 for level in levels):
        raise InputError("its quantile levels must lie between 0 and 1.")
    value, places = output.get("value", {}), ids.get("location")
    return Round(
        path,
        f"{datetime.date.fromisoformat(to_iso(day))}-{model_id}.csv",
        day,
        fixed,
        targets,
        (_values(places, ("required",)), _values(places)),
        levels,
        (value.get("minimum", -np.inf), value.get("maximum", np.inf)),
        value.get("type") == "integer" or about.get("target_units") == "count",
    )


def _fixed(key: str, choices: Any, target_keys: Mapping[str, str], round_key: str, day: float) -> Any:
    allowed = _values(choices)
    if key in ("horizon", "location", *_TARGET_DATES):
        return None
    if key in target_keys or key == round_key or (key.endswith("_date") and to_iso(day) in allowed):
        return target_keys.get(key, to_iso(day))
    if len(allowed) > 1:
        raise InputError(f"the hub wants a forecast for each '{key}', and only locations can be told apart.")
    return allowed[0] if allowed else "NA"


def check_locations(hub: Round, places: Sequence[str | None]) -> None:
    required, allowed = hub.locations
    if None in places and len(allowed) > 1:
        raise InputError(f"{hub.file}: the hub needs a location. Add --by COLUMN, or --location CODE.")
    for place in (place for place in places if place and allowed and place not in allowed):
        padded = [code for code in allowed if code.lstrip("0") == place]
        hint = f"It has '{padded[0]}': a spreadsheet may have dropped the zero." if padded else suggest(place, allowed)
        raise InputError(
            f"{hub.file}: the hub has no location '{place}'. {hint} Rename it, or leave it out with where."
        )
    if len(allowed) <= 1 < len(places):
        raise InputError(f"{hub.file}: the hub takes one location, and the data have {len(places)}.")
    if missing := [code for code in required if code not in places and None not in places]:
        raise InputError(f"{hub.file}: the hub requires the locations {listed(missing)}, which have no forecast.")


def submission(hub: Round, prospects: Sequence[Prospect], levels: Sequence[float], location: str | None) -> str:
    check_locations(hub, [one.region or location for one in prospects])
    text, rows = io.StringIO(), [list(levels).index(level) for level in hub.levels]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*hub.fixed, "output_type", "output_type_id", "value"])
    for one in prospects:
        place = one.region or location or [*hub.locations[1], "NA"][0]
        for horizon, day in hub.targets.items():
            own = {"horizon": horizon, "location": place} | dict.fromkeys(_TARGET_DATES, to_iso(day))
            task = [own.get(key, value) for key, value in hub.fixed.items()]
            values = np.clip(one.quantiles[rows, _column(hub, one.time, day)], *hub.bounds).tolist()
            for level, value in zip(hub.levels, values, strict=True):
                writer.writerow([*task, "quantile", level, round(value) if hub.whole else value])
    return text.getvalue()


def _column(hub: Round, times: Floats, day: float) -> int:
    if day not in times:
        raise InputError(
            f"{hub.file}: the hub wants a period that ends on {to_iso(day)}, and the data's end on days such as "
            f'{to_iso(times[0])}. Date each row by the last day of the hub\'s period, or add begins = "week" to [data].'
        )
    return int(np.flatnonzero(times == day)[0])
