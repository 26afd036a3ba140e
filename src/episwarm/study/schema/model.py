"""The tables of the model: time, groups, parameters and events."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from episwarm.study.schema.data import FileTable
from episwarm.study.schema.fields import Bounds, Flag, Formula, Formulas, Moment, Table, Values

MAX_GROUPS = 400
StageCount = Annotated[int, Field(strict=True, ge=1, le=200)]


class TimeTable(Table):
    unit: Literal["day", "week", "month", "year"] | None = None
    start: Moment | None = None
    end: Moment | None = None
    equilibrium: Flag = False


class GroupsTable(Table):
    names: list[Annotated[str, Field(min_length=1)]] = Field(min_length=1, max_length=MAX_GROUPS)


class EventTable(Table):
    """New values for some states, at set times or each time that a condition turns true."""

    at: Formulas | None = None
    every: Formula | None = None
    when: Formula | None = None
    at_start: Flag | None = None
    set: dict[str, Formulas]


class ParameterTable(FileTable):
    value: Values = None
    min: Bounds | None = None
    max: Bounds | None = None
    scale: Literal["linear", "log"] = "linear"
    prior: str | None = None
    per_group: Flag = False
    per_region: Flag = False
    knots: list[Moment] | None = Field(default=None, min_length=1)
    shape: Literal["linear", "step", "count"] = "linear"
    data: str | None = None
    column: str | None = None

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"value": given}
