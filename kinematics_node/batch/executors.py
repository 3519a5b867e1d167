"""Streaming work through any executor."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

IN_FLIGHT = 8  # pieces; this bounds the memory


def in_order(
    work: Callable[[Any], Any], pieces: Iterable[Any], executor: Executor | None, ahead: int
) -> Iterator[Any]:
    """As `executor.map`, but that would read all pieces at once."""
    if executor is None:
        yield from map(work, pieces)
        return
    pending: deque[Future[Any]] = deque()
    try:
        for piece in pieces:
            pending.append(executor.submit(work, piece))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
