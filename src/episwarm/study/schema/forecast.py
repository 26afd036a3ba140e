"""`[forecast]`: how forecasts and backtests use the data."""

from typing import Annotated

from pydantic import Field

from episwarm.study.schema.fields import Count, Flag, Table


class ForecastTable(Table):
    window: Annotated[Count, Field(ge=3)] | None = None
    recalibrate: Annotated[int, Field(strict=True, ge=0, le=100)] = 0
    revisions: Flag = True
