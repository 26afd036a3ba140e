"""The keys of `[observe]`."""

from typing import TYPE_CHECKING, Literal

from episwarm import noise
from episwarm.study.schema.fields import Formula, Formulas, Table
from episwarm.study.schema.model import StageCount

if TYPE_CHECKING:
    NoiseName = str
else:
    NoiseName = Literal[noise.NAMES]


class DelayTable(Table):
    """The Erlang time from an event to its report."""

    mean: Formula
    stages: StageCount = 1


class ObserveTable(Table):
    data: Formulas | None = None
    by: str | None = None
    value: Formula | None = None
    incidence: Formula | None = None
    noise: NoiseName = "least-squares"
    sd: Formula | None = None
    size: Formula | None = None
    trials: Formulas | None = None
    delay: DelayTable | None = None
    covers: Literal["since-previous"] | None = None
