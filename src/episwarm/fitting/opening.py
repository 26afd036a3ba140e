"""Where a fit can stand for its study, so can the path of a saved one."""

import os
from pathlib import Path

from episwarm.fitting.result import Fit
from episwarm.fitting.saved import load_fit
from episwarm.study import Study
from episwarm.study.opening import StudyOrPath, as_study

StudyFitOrPath = StudyOrPath | Fit


def as_study_or_fit(given: StudyFitOrPath) -> Study | Fit:
    if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() == ".json":
        return load_fit(given)
    return given if isinstance(given, Fit) else as_study(given)
