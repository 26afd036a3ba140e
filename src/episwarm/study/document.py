"""A study as the user wrote it, and the places in it that messages point to."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from episwarm.errors import InputError, suggest

MAX_BYTES = 5_000_000
MAX_STANDARD_BYTES = 50_000_000  # SBML spells its mathematics out, and carries notes.
SBML_SUFFIXES, PETAB_SUFFIXES = (".xml", ".sbml"), (".yaml", ".yml")

_HEADER = re.compile(r"\s*\[+([^\[\]=,]+)\]+\s*(#.*)?$")
_KEY = re.compile(r"""\s*("[^"]*"|'[^']*'|[^\s=.]+)\s*[=.]""")


@dataclass(frozen=True, eq=False)
class Document:
    tables: Mapping[str, Any]
    origin: str = "The study"
    text: str = ""
    folder: Path = Path()
    warnings: tuple[str, ...] = ()  # about its translation from another format

    def place(self, *keys: str) -> str:
        """Such as `flu.toml, line 5, [flows] infection`."""
        line = self._line(keys)
        table = f"[{keys[0]}] {'.'.join(keys[1:])}".rstrip() if keys else ""
        return ", ".join(part for part in (self.origin, line and f"line {line}", table) if part)

    def error(self, keys: tuple[str, ...], message: str) -> InputError:
        return InputError(f"{self.place(*keys)}: {message}")

    @contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        """Put the place before the message of any input error in the block."""
        try:
            yield
        except InputError as error:
            raise self.error(keys, str(error)) from None

    def _line(self, keys: tuple[str, ...]) -> int | None:
        """The line that spells out the most of the keys. `tomllib` keeps no positions."""
        best, depth = None, 0
        table: tuple[str, ...] = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            path: tuple[str, ...] = ()
            if header := _HEADER.match(line):
                path = table = tuple(part.strip(" \"'") for part in header[1].split("."))
            elif key := _KEY.match(line):
                path = (*table, key[1].strip("\"'"))
            if len(path) > depth and path == keys[: len(path)]:
                best, depth = number, len(path)
        return best


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file, or an error that says what is wrong with the path."""
    try:
        if not path.exists():
            beside = path.parent.iterdir() if path.parent.is_dir() else ()
            others = [p.name for p in beside if p.is_file() and p.suffix == (path.suffix or ".toml")]
            raise InputError(f"{path}: there is no such file. {suggest(path.name, sorted(others)) if others else ''}")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: it cannot be read ({getattr(error, 'strerror', error)}).") from None
    if len(content) > limit:
        raise InputError(f"{path}: it is larger than the limit of {limit // 10**6} MB.")
    return content


def read_document(path: Path) -> Document:
    """A study file, an SBML model or a PEtab problem, told apart by the suffix."""
    if os.path.isdir(path):
        inside = next(iter(sorted(path.glob("*.toml"))), path / "study.toml")
        raise InputError(f"{path}: this is a folder. Name the study's file, such as {inside}.")
    if path.suffix.lower() in SBML_SUFFIXES + PETAB_SUFFIXES:
        return _translated(path)
    if path.suffix.lower() in (".json", ".csv", ".xlsx"):
        raise InputError(f"{path}: a study file (TOML) is needed here, not a saved result or a data file.")
    content = read_bytes(path, MAX_BYTES)
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the study as UTF-8.") from None
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return Document(tomllib.loads(text), str(path), text, path.absolute().parent)
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.{_mend(text, str(error))}") from None


def _translated(path: Path) -> Document:
    from episwarm.standards.petab.read import from_petab
    from episwarm.standards.sbml.read import from_sbml

    read = partial(read_bytes, limit=MAX_STANDARD_BYTES)
    try:
        found = from_sbml(path, read(path)) if path.suffix.lower() in SBML_SUFFIXES else from_petab(path, read)
    except RecursionError:
        raise InputError(f"{path}: its mathematics is nested too deeply. Split the longest formula.") from None
    return Document(found.tables, str(path), folder=path.absolute().parent, warnings=found.warnings)


def _mend(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    line = text.rstrip().split("\n")[int(found[1]) - 1 :][:1] if found else text.rstrip().split("\n")[-1:]
    quoted = "".join(f"\n    {part.strip()[:200]}\n" for part in line)
    if "overwrite" in message or "twice" in message:
        return f"{quoted}A name is used twice: rename or remove one."
    return f"{quoted}Expressions, text and names such as \"β\" go in straight quotes; a backslash needs 'single' ones."
