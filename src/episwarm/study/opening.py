"""A path is accepted wherever a study is."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from episwarm.errors import InputError
from episwarm.study.document import Document, read_document
from episwarm.study.study import Study, as_document, load, with_data

StudyOrPath = Study | str | os.PathLike[str]


def as_study(given: StudyOrPath) -> Study:
    if isinstance(given, str | os.PathLike):
        return load(given)
    if not isinstance(given, Study):
        raise InputError(
            f"A Study or the path of a study file is needed, not a {type(given).__name__}."
            + " Study.from_dict makes one from tables." * isinstance(given, dict)
        )
    return given


def open_document(given: StudyOrPath | Mapping[str, Any], data: Any) -> tuple[Document, Mapping[str, float]]:
    """The study as written, with `data` in place of its file, and the values that are set on it. No data are read."""
    if isinstance(given, Study):
        return with_data(given.document, data), given.fixed
    document = read_document(Path(given)) if isinstance(given, str | os.PathLike) else as_document(given)
    return with_data(document, data), {}
