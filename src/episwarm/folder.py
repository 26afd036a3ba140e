"""Write files into a user's folder: all of them or none, and never over a file that episwarm did not write."""

import hashlib
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from episwarm.errors import InputError
from episwarm.interrupts import interrupt_ignored

# For each command, the files that it wrote here and their digests. A file edited since then is the user's.
LEDGER = ".episwarm-files.json"
_LEAST_FREE_BYTES = 5_000_000
Ledger = dict[str, dict[str, list[str]]]


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same disk, from which a rename is atomic."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".episwarm-", dir=folder) as name:
            yield Path(name)
    except (OSError, ValueError) as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", None) or error
        raise InputError(
            f"{folder}: results cannot be saved there ({cause}). Choose another folder for --out."
        ) from None


def check_writable(folder: Path) -> None:
    """Find out before the long work. A folder that had to be made for the test is taken away again."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    with _staging(folder) as staging:
        _write(staging / "probe", b"probe")
        free = shutil.disk_usage(folder).free
    for path in made:
        if path.name != "..":
            path.rmdir()
    if free < _LEAST_FREE_BYTES:
        raise InputError(f"{folder}: the disk is full ({free:,} bytes free). Make room, or choose another --out.")


def write_files(folder: Path, owner: str, files: Mapping[str, bytes]) -> list[Path]:
    """Replace what `owner` wrote here before. Where a name is taken by a file of the user's, a number is added."""
    with _staging(folder) as staging:
        ledger = _read_ledger(folder)
        before = ledger.get(owner, {})
        placed = {_free_name(folder, name, ledger): data for name, data in files.items()}
        for name, data in placed.items():
            _write(staging / name, data)
        after = {name: [_digest(data)] for name, data in placed.items()}
        # Both versions are on record while the files move, so that a kill midway disowns none of them.
        during = {name: before.get(name, []) + after.get(name, []) for name in {*before, *after}}
        others = {key: {n: d for n, d in names.items() if n not in after} for key, names in ledger.items()}
        _write(staging / "during", json.dumps(ledger | {owner: during}).encode())
        _write(staging / "after", json.dumps(others | {owner: after}).encode())
        with interrupt_ignored():  # for the instant that the renames take
            os.replace(staging / "during", folder / LEDGER)
            for name in placed:
                os.replace(staging / name, folder / name)
            for name in before.keys() - after.keys():
                if Path(name).name == name and _is_one_of(folder / name, set(before[name])):
                    (folder / name).unlink()
            os.replace(staging / "after", folder / LEDGER)
    return [folder / name for name in placed]


def _write(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _is_one_of(path: Path, digests: set[str]) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path.read_bytes()) in digests


def _free_name(folder: Path, name: str, ledger: Ledger) -> str:
    def ours(path: Path) -> bool:
        return _is_one_of(path, {digest for names in ledger.values() for digest in names.get(path.name, [])})

    path = folder / name
    options = itertools.chain([path], (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2)))
    return next(option.name for option in options if not os.path.lexists(option) or ours(option))


def _read_ledger(folder: Path) -> Ledger:
    try:
        found = json.loads((folder / LEDGER).read_bytes())
        return {owner: {name: list(map(str, d)) for name, d in names.items()} for owner, names in found.items()}
    except (FileNotFoundError, ValueError, TypeError, AttributeError):
        return {}  # Then nothing here counts as ours, which is the safe side.
