"""A file as people save it -> tidy series. Knows no model.

Bytes become a grid of cells (`formats`), and the grid a table with a header (`layout`). Its rows or columns get their
times (`time`), and the chosen cells become a series or constants (`series`).
"""

from episwarm.data.layout.table import Table, find_column, read_table
from episwarm.data.series.constants import Labelled, Matrix, read_labelled, read_matrix
from episwarm.data.series.read import read_series
from episwarm.data.series.selection import distinct
from episwarm.data.series.series import Series, Vintages, derived
from episwarm.data.source import Source
from episwarm.data.time.calendar import to_days, to_iso

__all__ = [
    "Labelled",
    "Matrix",
    "Series",
    "Source",
    "Table",
    "Vintages",
    "derived",
    "distinct",
    "find_column",
    "read_labelled",
    "read_matrix",
    "read_series",
    "read_table",
    "to_days",
    "to_iso",
]
