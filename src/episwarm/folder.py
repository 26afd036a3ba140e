"""Write files into a user's folder: all or none, one writer at a time, and never over a file that is the user's."""

import hashlib
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from episwarm.errors import InputError
from episwarm.interrupts import interrupt_ignored

# For each command, the files that it wrote here and their digests. A file edited since then is the user's.
LEDGER = ".episwarm-files.json"
LOCK = ".episwarm-lock"
EARLIER = "earlier"
_STAGING = ".episwarm-staging-"
_LEAST_FREE_BYTES = 5_000_000
_LONGEST_WAIT = 120  # seconds; a writer holds the lock only to write bytes that it already has
Ledger = dict[str, dict[str, list[str]]]
# Given a command and its files in the folder: do they still belong beside the new ones?
Belongs = Callable[[str, list[Path]], bool]


class Written(NamedTuple):
    paths: list[Path]
    set_aside: list[Path]  # the folders to which other commands' results were moved


def check_writable(folder: Path) -> None:
    """Find out before the long work. The folder is not made, so a run that fails leaves none behind."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise FileExistsError
        with tempfile.TemporaryDirectory(prefix=".episwarm-probe-", dir=nearest) as scratch:
            probe = Path(scratch, *(part for part in folder.relative_to(nearest).parts if part != ".."))
            probe.mkdir(parents=True, exist_ok=True)
            _write(probe / "probe", b"probe")
        free = shutil.disk_usage(nearest).free
    if free < _LEAST_FREE_BYTES:
        raise InputError(f"{folder}: the disk is full ({free:,} bytes free). Make room, or choose another --out.")


def write_files(folder: Path, owner: str, files: Mapping[str, bytes]) -> list[Path]:
    """Replace what `owner` wrote here before. Where a name is taken by a file of the user's, a number is added."""
    return replace_results(folder, owner, files, lambda owner, paths: True).paths


def replace_results(folder: Path, owner: str, files: Mapping[str, bytes], belongs: Belongs) -> Written:
    """As `write_files`. Another command's results stay if they belong and stay whole; else they move to `earlier/`."""
    with _explained(folder), _sole_writer(folder) as staging:
        ledger = _read_ledger(folder)
        ours = {command: _unchanged(folder, names) for command, names in ledger.items()}
        replaceable = {path.name for paths in ours.values() for path in paths}
        placed = {_free_name(folder, name, replaceable): data for name, data in files.items()}
        for name, data in placed.items():
            _write(staging / name, data)
        staying = {
            command: ledger[command]
            for command, paths in ours.items()
            if command != owner and paths and not any(path.name in placed for path in paths) and belongs(command, paths)
        }
        leaving = {command: paths for command, paths in ours.items() if command not in staying}
        set_aside = [
            _copy_aside(folder, command, paths)
            for command, paths in leaving.items()
            if command != owner and any(path.name not in placed for path in paths)
        ]
        after = {name: [_digest(data)] for name, data in placed.items()}
        # Both versions are on record while the files move, so that a kill midway disowns none of them.
        before = ledger.get(owner, {})
        during = {name: before.get(name, []) + after.get(name, []) for name in {*before, *after}}
        _write(staging / "during", json.dumps(ledger | {owner: during}).encode())
        _write(staging / "after", json.dumps(staying | {owner: after}).encode())
        with interrupt_ignored():  # for the instant that the renames take
            os.replace(staging / "during", folder / LEDGER)
            _exchange(folder, staging, {path.name for paths in leaving.values() for path in paths}, placed)
            os.replace(staging / "after", folder / LEDGER)
    return Written([folder / name for name in placed], set_aside)


def holds_results(folder: Path) -> bool:
    with _explained(folder):
        return any((folder / name).exists() for names in _read_ledger(folder).values() for name in names)


def discard(folder: Path, owner: str) -> None:
    """Delete what `owner` wrote in a subfolder of the results, and the subfolder if that empties it."""
    with _explained(folder):
        if folder.is_symlink() or not folder.is_dir() or owner not in _read_ledger(folder):
            return
        write_files(folder, owner, {})
        if {path.name for path in folder.iterdir()} <= {LEDGER, LOCK}:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", None) or error
        raise InputError(
            f"{folder}: results cannot be saved there ({cause}). Choose another folder for --out."
        ) from None


@contextmanager
def _sole_writer(folder: Path) -> Iterator[Path]:
    """Hold the folder's lock, and give a scratch folder on the same disk, from which a rename is atomic."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / LOCK, timeout=_LONGEST_WAIT):
            for abandoned in folder.glob(f"{_STAGING}*"):  # by a writer that was killed
                shutil.rmtree(abandoned, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as name:
                yield Path(name)
    except Timeout:
        raise OSError(f"another run has been saving there for {_LONGEST_WAIT} seconds") from None


def _exchange(folder: Path, staging: Path, old: Iterable[str], new: Iterable[str]) -> None:
    """The old files all leave before a new one comes, so at no instant are they mixed."""
    (staging / "old").mkdir()
    moves = [(folder / name, staging / "old" / name) for name in old] + [(staging / n, folder / n) for n in new]
    for done, (source, target) in enumerate(moves):
        try:
            os.replace(source, target)
        except OSError as error:  # On Windows, a file that is open in a spreadsheet cannot be moved.
            for back, moved in reversed(moves[:done]):
                os.replace(moved, back)
            raise OSError(f"{source.name} cannot be replaced: {error.strerror}; is it open elsewhere?") from None


def _copy_aside(folder: Path, command: str, paths: list[Path]) -> Path:
    shelf = next(path for path in _numbered(folder / EARLIER) if not os.path.lexists(path) or path.is_dir())
    write_files(shelf / command, command, {path.name: path.read_bytes() for path in paths})
    return shelf / command


def _write(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _unchanged(folder: Path, digests: Mapping[str, list[str]]) -> list[Path]:
    files = (path for name in digests if (path := folder / name).is_file() and not path.is_symlink())
    return [path for path in files if _digest(path.read_bytes()) in digests[path.name]]


def _numbered(path: Path) -> Iterator[Path]:
    return itertools.chain([path], (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2)))


def _free_name(folder: Path, name: str, replaceable: set[str]) -> str:
    return next(path.name for path in _numbered(folder / name) if path.name in replaceable or not os.path.lexists(path))


def _read_ledger(folder: Path) -> Ledger:
    """Whatever names a place outside the folder is left out."""
    try:
        return {
            owner: {name: list(map(str, digests)) for name, digests in names.items() if Path(name).name == name}
            for owner, names in json.loads((folder / LEDGER).read_bytes()).items()
            if owner.replace("-", "").replace("_", "").isalnum()
        }
    except (FileNotFoundError, ValueError, TypeError, AttributeError):
        return {}  # Then nothing here counts as ours, which is the safe side.
