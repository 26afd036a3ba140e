"""The tables of the model: time, groups and parameters."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from episwarm.study.schema.data import FileTable
from episwarm.study.schema.fields import Flag, Moment, Numbers, Table, Values

MAX_GROUPS = 400


class TimeTable(Table):
    unit: Literal["day", "week", "month", "year"] | None = None
    start: Moment | None = None
    end: Moment | None = None


class GroupsTable(Table):
    names: list[Annotated[str, Field(min_length=1)]] = Field(min_length=1, max_length=MAX_GROUPS)


class ParameterTable(FileTable):
    value: Values = None
    min: Numbers | None = None
    max: Numbers | None = None
    scale: Literal["linear", "log"] = "linear"
    prior: str | None = None
    per_group: Flag = False
    per_region: Flag = False
    knots: list[Moment] | None = Field(default=None, min_length=1)
    shape: Literal["linear", "step"] = "linear"
    data: str | None = None
    column: str | None = None

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"value": given}
