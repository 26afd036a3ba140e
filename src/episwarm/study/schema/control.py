"""The tables of the control problem."""

from collections.abc import Mapping
from typing import Any

from episwarm.study.schema.fields import Flag, Formula, Moment, Number, Numbers, Table
from episwarm.study.schema.search import SearchTable


class WeightTable(Table):
    value: Number | None = None
    min: Number | None = None
    max: Number | None = None

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"value": given}


class ControlTable(Table):
    min: Numbers
    max: Numbers
    per_group: Flag = False
    every: Number | None = None
    start: Moment | None = None


class ObjectiveTable(Table):
    running: Formula = "0"
    final: Formula = "0"
    peak: Formula | None = None


class MeasureTable(Table):
    peak: Formula | None = None
    total: Formula | None = None
    final: Formula | None = None


class LimitTable(MeasureTable):
    min: Numbers | None = None
    max: Numbers | None = None
    risk: Number | None = None


class TuneTable(SearchTable):
    minimize: MeasureTable | None = None  # None is the cost.
    targets: dict[str, LimitTable] = {}

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and isinstance(goal := given.get("minimize"), str):
            if goal != "cost":
                raise ValueError('minimize is "cost", or a measure such as { total = "u^2" }.')
            return {**given, "minimize": None}
        return given
