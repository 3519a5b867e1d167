"""The kernels use private parts of Numba, which change without notice."""

import re
from importlib.metadata import PackageNotFoundError, version

OLDEST, NEWEST = (0, 57), (0, 68)  # that have been tested; setup.py has the same range


def check_numba(installed: str | None = None) -> None:
    try:
        installed = installed or version("numba")
    except PackageNotFoundError:  # Its import will say so.
        return
    if not OLDEST <= tuple(map(int, re.findall(r"\d+", installed)[:2])) <= NEWEST:
        wanted = "numba>={}.{}.1,<{}.{}".format(*OLDEST, NEWEST[0], NEWEST[1] + 1)
        raise ImportError(
            f"kinematics_node cannot run on Numba {installed}, with which it has not been tested. "
            f"Install another with: pip install '{wanted}'"
        )
