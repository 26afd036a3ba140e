"""Progress of long work. The library announces tasks; whoever is watching (the command line) shows them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], None]
Watcher = Callable[[str, int | None], AbstractContextManager[Advance]]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def task(title: str, total: int | None = None) -> Iterator[Advance]:
    """Announce work of `total` steps. Call the yielded function with the number of steps just done."""
    watcher = _watcher.get()
    if watcher is None:
        yield lambda steps: None
    else:
        with watcher(title, total) as advance:
            yield advance


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send the tasks announced inside the block to `watcher`, or to nobody."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
