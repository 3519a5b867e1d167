"""One thread that does, of each kind of job, only the newest."""

import threading
from collections.abc import Callable, Hashable


class Newest:
    def __init__(self, run: Callable[[Callable[[], object]], None]) -> None:
        self._waiting: dict[Hashable, Callable[[], object]] = {}
        self._arrived, self._run = threading.Condition(), run
        threading.Thread(target=self._work, name="viewer", daemon=True).start()

    @property
    def wanted(self) -> bool:
        """Whether a job waits, for which the present one should end."""
        return bool(self._waiting)

    def submit(self, kind: Hashable, job: Callable[[], object]) -> None:
        with self._arrived:
            self._waiting.pop(kind, None)
            self._waiting[kind] = job
            self._arrived.notify()

    def _work(self) -> None:
        while True:
            with self._arrived:
                self._arrived.wait_for(lambda: self._waiting)
                job = self._waiting.pop(next(iter(self._waiting)))
            self._run(job)
