"""A result as files: the saved JSON, tidy tables and figures."""

import csv
import io
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from episwarm.errors import InputError
from episwarm.folder import Written, discard, holds_results, replace_results, write_files
from episwarm.progress import task
from episwarm.report.lineage import belongs_beside, named_owner
from episwarm.report.page import report_html
from episwarm.report.pictures import DrawingAhead, draw
from episwarm.results import Result, Table
from episwarm.storage import to_json

if TYPE_CHECKING:
    from episwarm.workflows.run import Run


def save(result: Result, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the result into a folder, as `--out` does, and return the paths. No file of yours is overwritten.

    It replaces an earlier result of its kind. Other results there stay if they rest on the same study and estimates,
    and are otherwise moved to `earlier/`.

    >>> counts = episwarm.read_data(episwarm.example("bison").with_suffix(".csv"))
    >>> [path.name for path in episwarm.save(counts, "results")]
    ['data.json', 'data-series.csv', 'data-series.png', 'data-series.pdf']
    """
    if not isinstance(result, Result):
        raise InputError(f"Only a result, such as a fit or a plan, can be saved; not a {type(result).__name__}.")
    return write_result(result, Path(folder), result.interrupted).paths


def write_result(result: Result, folder: Path, hurried: bool, ahead: DrawingAhead | None = None) -> Written:
    """After Ctrl-C the user is `hurried`, so only numbers are saved; and they displace no earlier result."""
    files, unfinished = _files(result, hurried, ahead), folder / "interrupted"
    if hurried and (holds_results(folder) or any(os.path.lexists(folder / name) for name in files)):
        folder = unfinished
    written = replace_results(folder, result.kind, files, partial(belongs_beside, files[f"{result.kind}.json"]))
    for name, text in result.named_files().items():
        written.paths.extend(write_files(folder, named_owner(name), {name: text.encode()}))
    if not hurried:
        discard(unfinished, result.kind)
    return written


def _files(result: Result, hurried: bool, ahead: DrawingAhead | None) -> dict[str, bytes]:
    """Their names are made of fixed words, and never of a user's text."""
    parts, files = [result, *result.parts()], {}
    with task("Drawing figures"):
        pictures = {} if hurried else ahead.draw_all(parts) if ahead else {part: draw(part) for part in parts}
    if result.kind == "run":
        files["report.html"] = report_html(cast("Run", result), pictures).encode(errors="replace")
    for part in parts:
        kind = part.kind
        files[f"{kind}.json"] = to_json(part)
        tables = [] if kind == "run" else part.tables()  # A run's tables are those of its parts.
        files |= {f"{kind}-{table.name}.csv": to_csv(table) for table in tables if table.rows()}
        if not hurried:
            files |= {f"{kind}-{name}": text.encode() for name, text in part.attachments().items()}
        for picture in pictures.get(part, ()):
            files |= {f"{kind}-{picture.name}.png": picture.png, f"{kind}-{picture.name}.pdf": picture.pdf}
    return files


def to_csv(table: Table) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_inert(value) for value in row] for row in [tuple(table.columns), *table.rows()])
    # Excel reads UTF-8 only after a byte-order mark; plain ASCII goes without, as forecast hubs want.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _inert(value: object) -> object:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value
