"""A path or a DataFrame -> a grid. A file's content decides how it is read, not its name."""

import os
from dataclasses import replace
from pathlib import Path

from episwarm.data.formats.delimited import read_delimited
from episwarm.data.formats.encoding import decode
from episwarm.data.formats.grid import Grid, check_size
from episwarm.data.formats.packed import unpack
from episwarm.data.formats.records import STARTS_JSON, read_records
from episwarm.data.source import Source
from episwarm.errors import InputError, nearest, suggest

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NO_DATA = (".toml", ".py", ".html", ".png")


def read_grid(source: Source) -> Grid:
    """All the cells of a file or DataFrame."""
    if not isinstance(source.file, str | os.PathLike):
        from episwarm.data.formats.frame import read_frame

        return read_frame(source.file)
    path = Path(source.file)
    origin, content, sheet = path.name, _read_bytes(path), source.sheet
    doubts: tuple[str, ...] = ()
    for _ in range(2):  # A zip may hold a gzip. What is packed deeper is refused as no text.
        if packed := unpack(origin, content, sheet):
            member, content, doubt = packed
            origin, sheet = (f"{member} in {origin}", None) if member else (origin, sheet)
            doubts += doubt
    grid = _read_content(origin, content, sheet, source.encoding)
    return replace(grid, warnings=doubts + grid.warnings)


def _read_content(origin: str, content: bytes, sheet: str | int | None, encoding: str | None) -> Grid:
    if content.startswith(_WORKBOOK_STARTS):
        from episwarm.data.formats.workbook import read_workbook

        return read_workbook(origin, content, sheet)
    if content.startswith(b"PAR1\x15"):
        from episwarm.data.formats.frame import read_parquet

        return read_parquet(origin, content)
    text, encoding, doubts = decode(origin, content, encoding)
    text = text.rstrip("\0").lstrip("\ufeff")
    grid = read_records(origin, text, sheet) if STARTS_JSON.match(text) else read_delimited(origin, text, encoding)
    return replace(grid, warnings=doubts + grid.warnings)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_file():
            check_size(path.name, size=path.stat().st_size)
            return path.read_bytes()
        if path.exists():
            raise InputError(f"{path} is not a file. Give the path of a CSV file or a workbook.")
        others = path.parent.iterdir() if path.parent.is_dir() else ()
        near = sorted(other.name for other in others if other.is_file() and other.suffix not in _NO_DATA)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    hint = suggest(path.name, near) if nearest(path.name, near) else "Check the path."
    raise InputError(f"There is no file {path}. {hint}")
