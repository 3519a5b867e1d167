"""Spreading a kernel's work over the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

_PIECES_PER_THREAD = 16  # so that a thread with easy work can help the others


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, because threads do not survive a fork."""
    return ThreadPoolExecutor(cores(), thread_name_prefix="kinematics")


def in_parallel(
    work: Callable[[slice], object], count: int, least: int, threads: int | None = None
) -> None:
    """Call `work` on slices that cover range(count), none much shorter than `least`."""
    threads = min(threads or cores(), count // least)
    if threads <= 1:
        work(slice(0, count))
        return
    size = max(least, -(-count // (threads * _PIECES_PER_THREAD)))
    pieces = iter([slice(start, start + size) for start in range(0, count, size)])

    def drain() -> None:
        for piece in pieces:
            work(piece)

    helpers = [_pool(os.getpid()).submit(drain) for _ in range(threads - 1)]
    drain()
    for helper in helpers:
        if not helper.cancel():  # One that never started must not be waited for.
            helper.result()
