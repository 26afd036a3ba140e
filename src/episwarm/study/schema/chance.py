"""The tables that put chance inside the model."""

from episwarm.study.schema.fields import Flag, Formula, Formulas, Table


class DriftTable(Table):
    sd: Formulas
    memory: Formulas | None = None
    every: Formula | None = None
    per_group: Flag = False


class StochasticTable(Table):
    step: Formula
