"""All that a study describes, in one go."""

from episwarm.workflows.run.result import Run
from episwarm.workflows.run.steps import run

__all__ = ["Run", "run"]
