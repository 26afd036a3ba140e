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


def race(*works, rounds=7):
    """Seconds a call for each work: the best of several rounds, in each of which every one runs for 0.1 s or more.

    A shared machine changes speed from second to second, and taking turns gives each work the same chances.
    """
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            times = [timed(work)[0]]
            while sum(times) < 0.1:
                times.append(timed(work)[0])
            best[i] = min(best[i], sum(times) / len(times))
    return best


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
