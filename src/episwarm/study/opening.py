"""A path is accepted wherever a study is."""

import os

from episwarm.errors import InputError
from episwarm.study.study import Study, load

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
