"""A study with its data as plain JSON values. Saved results hold this form, so it changes only with their format."""

import os
from collections.abc import Mapping
from datetime import date, time
from pathlib import PurePath
from typing import Any

import numpy as np

from episwarm.data import Series
from episwarm.results import plain
from episwarm.study.document import Document
from episwarm.study.file_inputs import FileInputs


def to_snapshot(document: Document, file_inputs: FileInputs, fixed: Mapping[str, float]) -> dict[str, Any]:
    return {
        "file": PurePath(document.origin).name,
        "text": document.text,
        "tables": _plain(document.tables),
        "set": dict(fixed),
        "observed": {name: _series_to(series) for name, series in file_inputs.observed.items()},
        "followed": {name: _series_to(series) for name, series in file_inputs.followed.items()},
        "numbers": _plain(file_inputs.numbers),
        "warnings": list(file_inputs.warnings),
    }


def from_snapshot(saved: Mapping[str, Any]) -> tuple[Document, FileInputs, dict[str, float]]:
    file_inputs = FileInputs(
        {name: _series_from(series) for name, series in saved["observed"].items()},
        {name: _series_from(series) for name, series in saved["followed"].items()},
        {name: np.array(numbers, dtype=np.float64) for name, numbers in saved["numbers"].items()},
        [str(warning) for warning in saved["warnings"]],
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
    return {key: _plain(getattr(series, key)) for key in ("name", "origin", "dated", "time", "values", "rows", "since")}


def _series_from(saved: Mapping[str, Any]) -> Series:
    return Series(
        name=saved["name"],
        origin=saved["origin"],
        time=np.array(saved["time"], dtype=np.float64),
        dated=saved["dated"],
        values=np.array(saved["values"], dtype=np.float64),
        rows=np.array(saved["rows"], dtype=np.int64),
        since=None if saved["since"] is None else np.array(saved["since"], dtype=np.float64),
        warnings=(),
        notes=(),
    )
