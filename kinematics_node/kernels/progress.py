"""A bar on the terminal that counts the kernels of an entry as they are compiled."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

from numba.core import event

from .inner import COMPILING, KERNELS


class _Counter(event.Listener):
    def __init__(self, waiting: set[Any], bar: Any) -> None:
        self._waiting, self._bar = waiting, bar

    def on_start(self, happened: Any) -> None:
        pass

    def on_end(self, happened: Any) -> None:
        if (kernel := happened.data) in self._waiting:
            self._waiting.remove(kernel)
            self._bar.update()


@contextmanager
def progress_of(entry: Callable[..., Any]) -> Iterator[None]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    waiting = _called_by(entry, {entry})
    name = entry.__module__.rpartition(".")[2].replace("_", " ")
    form = "{desc} {bar} {n} of {total} kernels"
    with (
        tqdm(total=len(waiting), desc=f"Compiling: {name}", leave=False, bar_format=form) as bar,
        event.install_listener(COMPILING, _Counter(waiting, bar)),
    ):
        yield


def _called_by(function: Callable[..., Any], found: set[Any]) -> set[Any]:
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    for other in (*named, *(cell.cell_contents for cell in function.__closure__ or ())):
        if isinstance(other, FunctionType) and other in KERNELS and other not in found:
            found.add(other)
            _called_by(other, found)
    return found
