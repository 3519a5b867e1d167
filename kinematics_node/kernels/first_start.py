"""The first start says that it compiles, and gives some of that work to a second process.

Numba compiles one kernel at a time. Whatever the helper has not cached when it is needed is simply
compiled here, so losing the helper costs only time.
"""

import atexit
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

from .cache import cache_folder
from .threads import cores

# Every robot needs the filters, and needs them last.
_USUAL_JOB = "from kinematics_node.selection import filters; filters.prepare()"
_GIVEN_JOB = "import pickle, sys; pickle.load(sys.stdin.buffer)()"
_AS_HELPER = """
import os, threading, time
from kinematics_node.kernels import first_start
first_start.begun.set()
def end_with(parent):
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)
threading.Thread(target=end_with, args=[{}], daemon=True).start()
"""
_NICENESS = 5

begun = threading.Event()
_may_compile = ContextVar("may_compile", default=True)
_helpers: list["subprocess.Popen[bytes]"] = []


class _NotStoredError(Exception):
    pass


def begin() -> None:
    """Call before compiling anything."""
    if not _may_compile.get():
        raise _NotStoredError
    if begun.is_set():
        return
    begun.set()
    logging.getLogger("kinematics_node").warning(
        "Compiling for this machine, once. `kinematics compile` can do all of it ahead."
    )
    if cores() > 1:
        _start_helper(_USUAL_JOB)


def is_stored(prepare: Callable[[], object]) -> bool:
    """Run a function as far as it needs no compiling. Gives whether that was to its end."""
    token = _may_compile.set(False)
    try:
        prepare()
    except _NotStoredError:
        return False
    finally:
        _may_compile.reset(token)
    return True


def in_background(prepare: Callable[[], object]) -> None:
    """Run a function that pickles: first in a helper, whose compiling holds up nothing here."""

    def work() -> None:
        for earlier in _helpers:
            earlier.wait()
        if helper := _start_helper(_GIVEN_JOB):
            with suppress(OSError, AttributeError):
                os.setpriority(os.PRIO_PROCESS, helper.pid, _NICENESS)
            helper.communicate(pickle.dumps(prepare))
        prepare()

    threading.Thread(target=work, name="compiler", daemon=True).start()


def _start_helper(job: str) -> "subprocess.Popen[bytes] | None":
    # Where Python is embedded, the executable is some other program.
    folder, program = cache_folder(), Path(sys.executable or "").name
    if not folder or not program.startswith("python"):
        return None
    chosen = os.environ.get("KINEMATICS_NODE_CACHE")
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-c", _AS_HELPER.format(os.getpid()) + job],
            cwd=Path(__file__).parents[2],  # so that it imports this very copy
            env={**os.environ, "KINEMATICS_NODE_CACHE": os.path.abspath(chosen) if chosen else ""},
            stdin=subprocess.PIPE if job is _GIVEN_JOB else subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(helper.wait)
        atexit.register(helper.kill)  # The last one registered runs first.
        _helpers.append(helper)
        return helper
    return None
