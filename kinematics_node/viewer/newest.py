"""One thread that does, of each kind of job, only the newest."""

import threading
import time
from collections.abc import Callable, Hashable


class Newest:
    def __init__(self) -> None:
        self._waiting: dict[Hashable, tuple[float, Callable[[], object]]] = {}
        self._arrived = threading.Condition()
        threading.Thread(target=self._work, name="viewer", daemon=True).start()

    @property
    def wanted(self) -> bool:
        """Whether a job waits that was not put off, for which the present one should end."""
        return any(not due for due, _ in list(self._waiting.values()))

    def submit(self, kind: Hashable, job: Callable[[], object], delay: float = 0.0) -> None:
        with self._arrived:
            self._waiting.pop(kind, None)
            self._waiting[kind] = delay and time.monotonic() + delay, job
            self._arrived.notify()

    def _next(self) -> Callable[[], object]:
        with self._arrived:
            while True:
                kind = min(self._waiting, key=lambda kind: self._waiting[kind][0], default=None)
                left = None if kind is None else self._waiting[kind][0] - time.monotonic()
                if left is not None and left <= 0:
                    return self._waiting.pop(kind)[1]
                self._arrived.wait(left)

    def _work(self) -> None:
        while True:
            self._next()()
