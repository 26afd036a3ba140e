"""What the benchmarks share: clocks, cores and tables."""

import os
import time


def hold_to(cores):
    """Keep this process, and its libraries' threads, to so many cores. Call it before importing them."""
    for name in ("EPISWARM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = str(cores if name == "EPISWARM_THREADS" else 1)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def fastest(work, seconds=0.5):
    """The shortest of at least three calls, after one that warms up."""
    work()
    times = []
    while len(times) < 3 or sum(times) < seconds:
        times.append(timed(work)[0])
    return min(times)


def row(*cells):
    print(
        "|",
        " | ".join(
            f"{c:,.0f}" if isinstance(c, float) and c >= 100 else f"{c:.3g}" if isinstance(c, float) else str(c)
            for c in cells
        ),
        "|",
        flush=True,
    )


def header(*titles):
    print()
    row(*titles)
    print("|" + "---|" * len(titles))
