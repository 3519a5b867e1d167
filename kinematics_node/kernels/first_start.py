"""The first start says that it compiles, and gives half of that work to a second process.

Numba compiles one kernel at a time. Whatever the helper has not cached when it is needed is simply
compiled here, so losing the helper costs only time.
"""

import atexit
import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from .cache import cache_folder
from .threads import cores

# Every robot needs these kernels, and needs them last.
_HELPER = """
from kinematics_node.kernels.first_start import begun
from kinematics_node.solvers.numeric.problem import prepare
begun.set()
prepare()
"""

begun = threading.Event()


def begin() -> None:
    if begun.is_set():
        return
    begun.set()
    logging.getLogger("kinematics_node").warning(
        "Compiling the solvers for this machine. This takes up to a minute, once."
    )
    # Where Python is embedded, the executable is some other program.
    folder, program = cache_folder(), Path(sys.executable or "").name
    if folder and cores() > 1 and program.startswith("python"):
        _start_helper(folder.parent.absolute())


def _start_helper(cache: Path) -> None:
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-c", _HELPER],
            cwd=Path(__file__).parents[2],  # so that it imports this very copy
            env={**os.environ, "KINEMATICS_NODE_CACHE": str(cache)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(helper.wait)
        atexit.register(helper.kill)  # The last one registered runs first.
