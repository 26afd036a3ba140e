"""One call of the function, wherever it runs."""

import pickle
from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from episwarm.errors import InputError
from episwarm.kernel.threads import one_thread
from episwarm.progress import watching
from episwarm.version import __version__

_inside: ContextVar[bool] = ContextVar("inside", default=False)


def inside_a_call() -> bool:
    """Then the cores are already shared out."""
    return _inside.get()


def call(function: Callable[[Any], Any], item: Any) -> Any:
    token = _inside.set(True)
    try:
        with watching(None):
            return function(item)
    finally:
        _inside.reset(token)


@lru_cache(maxsize=4)
def _unpacked(function: bytes) -> Any:
    """A function often holds a study, which a worker should rebuild once and not for each item."""
    return pickle.loads(function)


def call_packed(function: bytes, item: bytes, version: str = __version__) -> Any:
    if version != __version__:
        raise InputError(f"A worker has episwarm {__version__}, and this is {version}. Install one version on all.")
    with one_thread():
        return call(_unpacked(function), pickle.loads(item))
