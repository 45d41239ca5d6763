"""The other cores, for kernels that release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

MAX_THREADS = 8


def thread_count() -> int:
    """OMP_NUM_THREADS, which a sweep's workers set to 1, or else this process's cores."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked):
        return min(int(asked), MAX_THREADS)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MAX_THREADS)


def in_blocks(work: Callable[[int, int], None], count: int, block: int) -> None:
    """Call work(first, end) over range(count). The blocks do not depend on the threads."""
    if count <= block:
        return work(0, count)
    firsts = range(0, count, block)
    ends = [min(first + block, count) for first in firsts]
    if (threads := thread_count()) == 1:
        for first, end in zip(firsts, ends, strict=True):
            work(first, end)
        return None
    # A pool for each call costs little beside a block, and leaves no thread behind for a fork.
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, firsts, ends))
    return None
