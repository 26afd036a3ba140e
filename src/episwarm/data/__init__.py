"""A file as people save it -> tidy series. Knows no model.

A file becomes a grid of cells (`delimited`, `workbook`, `frame`), the grid a table with a header (`layout`, `table`),
and the table a series (`selection`, `timeline`, `numbers`, `series`) or constants (`constants`).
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
