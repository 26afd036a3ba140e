"""A study with its data as plain JSON values. Saved results hold this form, so it changes only with their format."""

import os
from collections.abc import Mapping
from datetime import date, time
from pathlib import PurePath
from typing import Any

import numpy as np

from episwarm.data import Series, Vintages
from episwarm.results import plain
from episwarm.study.data.file_inputs import FileInputs
from episwarm.study.document import Document


def to_snapshot(document: Document, file_inputs: FileInputs, fixed: Mapping[str, float]) -> dict[str, Any]:
    return {
        "file": PurePath(document.origin).name,
        "text": document.text,
        "tables": _plain(document.tables),
        "set": dict(fixed),
        "observed": {name: _series_to(series) for name, series in file_inputs.observed.items()},
        "followed": {name: _series_to(series) for name, series in file_inputs.followed.items()},
        "trials": {name: _series_to(series) for name, series in file_inputs.trials.items()},
        "numbers": _plain(file_inputs.numbers),
        "warnings": list(file_inputs.warnings),
    } | ({} if file_inputs.zero is None else {"zero": file_inputs.zero})


def from_snapshot(saved: Mapping[str, Any]) -> tuple[Document, FileInputs, dict[str, float]]:
    file_inputs = FileInputs(
        {name: _series_from(series) for name, series in saved["observed"].items()},
        {name: _series_from(series) for name, series in saved["followed"].items()},
        {name: np.array(numbers, dtype=np.float64) for name, numbers in saved["numbers"].items()},
        [str(warning) for warning in saved["warnings"]],
        {name: _series_from(series) for name, series in saved.get("trials", {}).items()},
        saved.get("zero"),
    )
    return Document(saved["tables"], saved["file"], saved["text"]), file_inputs, dict(saved["set"])


def _plain(value: Any) -> Any:
    """`plain`, and what only a study's tables hold."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return PurePath(value).name
    if hasattr(value, "iloc"):
        return "(a DataFrame)"
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "fi":
        return _plain(value.tolist())
    return plain(value)


def _series_to(series: Series) -> dict[str, Any]:
    plain_keys = ("name", "origin", "dated", "time", "values", "rows", "since", "period")
    vintages = series.vintages and vars(series.vintages)
    return {key: _plain(getattr(series, key)) for key in plain_keys} | {"vintages": _plain(vintages)}


def _arrays(saved: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    types = {key: np.int64 if key == "rows" else np.float64 for key in keys}
    return {key: None if saved[key] is None else np.array(saved[key], dtype=kind) for key, kind in types.items()}


def _series_from(saved: Mapping[str, Any]) -> Series:
    vintages = saved.get("vintages")
    return Series(
        name=saved["name"],
        origin=saved["origin"],
        dated=saved["dated"],
        **_arrays(saved, "time", "values", "rows", "since"),
        warnings=(),
        notes=(),
        period=saved.get("period"),
        vintages=vintages and Vintages(**_arrays(vintages, "time", "published", "values", "rows", "since")),
    )
