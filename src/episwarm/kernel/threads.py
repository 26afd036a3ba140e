"""Share a batch among the processor's cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """The cores that this process may use, or `EPISWARM_THREADS` of them."""
    asked = os.environ.get("EPISWARM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep batches on the calling thread, for work that is already shared out."""
    token = _limit.set(1)
    try:
        yield
    finally:
        _limit.reset(token)


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    # Keyed by process, since a forked child inherits the pool but none of its threads.
    return ThreadPoolExecutor(workers, "episwarm")


def in_chunks(work: Callable[[slice], None], count: int, chunk: int) -> None:
    """Call `work` on each slice of `chunk` rows. Ctrl-C is heard between slices, so each should be brief."""
    slices = [slice(start, start + chunk) for start in range(0, count, chunk)]
    threads = 1 if len(slices) < 2 else _limit.get() or cores()
    queue = iter(slices)

    def drain() -> None:
        with one_thread():
            for rows in queue:
                work(rows)

    others = [_pool(os.getpid(), threads - 1).submit(drain) for _ in range(min(threads, len(slices)) - 1)]
    try:
        drain()
    finally:
        slices.clear()  # On an interrupt, the other threads stop after their present slice.
        for other in others:
            if not other.cancel():
                other.result()
