"""The studies that come with episwarm."""

import os
import tomllib
from pathlib import Path

from episwarm.errors import InputError, suggest

_FOLDER = Path(__file__).parent / "studies"


def examples() -> dict[str, str]:
    """The name and title of each bundled study.

    >>> "sir" in episwarm.examples()
    True
    """
    paths = sorted(_FOLDER.glob("*/*.toml"), key=lambda path: path.stem)
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["name"] for path in paths}


def example(name: str, out: str | os.PathLike[str] | None = None) -> Path:
    """The path of a bundled study or, with `out`, of a copy of it and its data in that folder.

    >>> episwarm.example("sir").name
    'sir.toml'
    """
    if name not in (known := examples()):
        raise InputError(f"There is no example '{name}'. {suggest(name, known)}")
    if out is None:
        return _FOLDER / name / f"{name}.toml"
    copies = {Path(out, path.name): path.read_bytes() for path in sorted((_FOLDER / name).iterdir())}
    try:
        for path, content in copies.items():
            if os.path.lexists(path) and path.read_bytes() != content:
                raise InputError(f"{path} is there already, and differs from the example. Choose another --out.")
        Path(out).mkdir(parents=True, exist_ok=True)
        for path, content in copies.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{out}: the example cannot be copied there ({error.strerror}). Choose another --out."
        ) from None
    return Path(out, f"{name}.toml")
