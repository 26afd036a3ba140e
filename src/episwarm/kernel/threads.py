"""Share a batch among the processor's cores."""

import math
import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from pathlib import Path
from threading import Event

_limit: ContextVar[int | None] = ContextVar("threads", default=None)
_stop: ContextVar[Event | None] = ContextVar("stop", default=None)


def cores() -> int:
    """The cores that this process may use, or `EPISWARM_THREADS` of them."""
    asked = os.environ.get("EPISWARM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, cpu_quota() or allowed)


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that Linux's control groups allow, rounded up, as set by a container or a job queue.

    A quota on any enclosing group binds too. loky's count reads only the outermost, and is slow to import.
    """
    quotas = []
    for line in _text(root / "proc/self/cgroup").splitlines() or ["0::/", "1:cpu:/"]:
        _, controllers, group = [*line.split(":", 2), "", ""][:3]
        if controllers and "cpu" not in controllers.split(","):
            continue
        mount, own = root / "sys/fs/cgroup" / ("cpu" if controllers else ""), Path(group.lstrip("/"))
        # A container may see its group under the host's name, but mounted at the top.
        for folder in (mount / part for part in (own, *own.parents)):
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            if found := re.fullmatch(r"([1-9]\d*) ([1-9]\d*)", " ".join(_text(folder / name) for name in files)):
                quotas.append(math.ceil(int(found[1]) / int(found[2])))
    return min(quotas, default=None)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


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
    threads = 1 if len(slices) < 2 else min(_limit.get() or cores(), len(slices))
    queue, stop = iter(slices), _stop.get()

    def drain(stop: Event | None) -> None:
        for rows in queue:
            if stop is not None and stop.is_set():
                raise CancelledError
            work(rows)

    def share(stop: Event) -> None:
        _limit.set(1)
        _stop.set(stop)
        drain(stop)

    if threads == 1:
        drain(stop)
        return
    stop = Event()
    pool = _pool(os.getpid(), cores() - 1)
    others = [pool.submit(copy_context().run, share, stop) for _ in range(threads - 1)]
    try:
        copy_context().run(share, stop)
        for other in others:
            if not other.cancel():
                other.result()
    finally:
        stop.set()  # After an interrupt or an error, the other threads stop at their next slice, however deep.
