"""The keys of `[analyze]`."""

from episwarm.study.schema.fields import Table


class AnalyzeTable(Table):
    infected: list[str] | None = None
    infections: list[str] | None = None
