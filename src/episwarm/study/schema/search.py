"""The keys of a search, and `[fit]`."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from episwarm.study.schema.fields import Count, Flag, Number, Table

MAX_POPULATION = 100_000


class SearchTable(Table):
    """Any other key is one of the optimizer's own settings."""

    model_config = ConfigDict(extra="allow")
    optimizer: str = "auto"
    population: Annotated[Count, Field(le=MAX_POPULATION)] | None = None
    iterations: Count | None = None
    polish: Flag = True
    seed: Annotated[int, Field(strict=True, ge=0)] = 0


class FitTable(SearchTable):
    integrator: Literal["adaptive", "rk4", "euler"] = "adaptive"
    step: Number | None = None
    particles: Annotated[Count, Field(ge=20, le=1_000_000)] | None = None
    uncertainty: Literal["wald", "profile", "bootstrap", "mcmc"] | None = None
