"""Cut a study's data into regions. Each file is read once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from episwarm import data
from episwarm.data import Source, Table
from episwarm.data.cells import DATE
from episwarm.errors import InputError, listed, suggest
from episwarm.study.data.file_inputs import Files, read_inputs
from episwarm.study.document import Document
from episwarm.study.dynamics.equations import check_names
from episwarm.study.schema.spec import Spec, validate
from episwarm.study.stored.snapshot import to_snapshot


@dataclass(frozen=True, eq=False)
class Regions:
    # For each region in file order, its study with its data, or why they cannot be read.
    snapshots: dict[str, dict[str, Any] | InputError]
    warnings: list[str]


def read_regions(document: Document, by: str, fixed: Mapping[str, float]) -> Regions:
    spec, files = validate(document), Files(document)
    check_names(document, spec)
    if not spec.observe:
        raise document.error((), "there is nothing to compare with data. Add [data] and [observe.NAME].")
    with document.at("data"):
        sources = _sources(spec, files)
        parted = [(table, source) for table, source in sources if data.find_column(table, by)]
        if not parted:
            hint = suggest(by, (column for table, _ in sources for column in _label_columns(table, spec)))
            raise InputError(f"the data have no column '{by}' for --by. {hint}")
        # Spelt as `where` spells it, so that each region takes the place of the one named there.
        key = next((key for table, source in parted for key in _naming(table, source, by)), by)
        names: dict[str, str] = {}
        for table, source in parted:
            for name in data.distinct(table, _widened(table, source, by), by):
                names.setdefault(name.casefold(), name)
    whole = dict.fromkeys(table.origin for table, _ in sources if not data.find_column(table, by))
    warnings = [f"There is no column '{by}' in {listed(whole)}, so every fit uses the same rows there."] * bool(whole)
    snapshots: dict[str, dict[str, Any] | InputError] = {}
    for name in names.values():
        try:
            snapshots[name] = to_snapshot(document, read_inputs(document, spec, files, {key: name}), fixed)
        except InputError as error:
            snapshots[name] = error
    return Regions(snapshots, warnings)


def _sources(spec: Spec, files: Files) -> list[tuple[Table, Source]]:
    sources = [files.source(spec.data, series) for series in spec.data.series.values()]
    if spec.data.file is not None or not sources:
        sources.insert(0, files.source(spec.data))
    return [(files.table(source), source) for source in sources]


def _label_columns(table: Table, spec: Spec) -> list[str]:
    """Those that could name regions: no dates, and no counts that are fitted."""
    dates = table.mostly(DATE)
    fitted = {name if observed.data is None else str(observed.data) for name, observed in spec.observe.items()}
    return [name for at, name in enumerate(table.columns) if at not in dates and name not in (*fitted, spec.data.time)]


def _naming(table: Table, source: Source, by: str) -> list[str]:
    return [key for key in source.where if data.find_column(table, key) == data.find_column(table, by)]


def _widened(table: Table, source: Source, by: str) -> Source:
    """A study of one region serves for all; a list of regions in `where` is a choice among them."""
    single = [key for key in _naming(table, source, by) if not isinstance(source.where[key], list | tuple)]
    return replace(source, where={key: value for key, value in source.where.items() if key not in single})
