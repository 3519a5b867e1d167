"""`kinematics compile`: all the compiling of a first start, ahead of it."""

import os
import re
import subprocess
import sys
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib import import_module
from pathlib import Path

from tqdm import tqdm

from ..errors import InputError, KinematicsError, shown
from ..kernels import first_start
from ..kernels.cache import cache_folder
from ..kernels.jit import Entry
from ..kernels.threads import cores
from . import inputs
from .arguments import SOLVED
from .output import say

_PACKAGE = Path(__file__).parents[1]
_ENTRY = re.compile(r"^(@entry|\w.* = fast_solvers?)\(", re.M)
_MOST_PROCESSES = 4  # Each takes up to 1 GB.
_UNKNOWN = "not a recognized processor"  # LLVM says so, and goes on.


def compile(options: Namespace) -> int:
    if (folder := cache_folder()) is None:
        raise InputError("no folder for the cache can be written: set KINEMATICS_NODE_CACHE")
    if options.cpu and options.robot:
        raise InputError(
            "--cpu takes no robot, because code for another processor may not run here"
        )
    environment = {**os.environ, "KINEMATICS_NODE_CACHE": str(folder.parent.absolute())}
    if options.cpu:
        environment |= {"NUMBA_CPU_NAME": options.cpu, "NUMBA_CPU_FEATURES": ""}
        if _UNKNOWN in _run("kinematics_node.model.kinematics", environment, check=False):
            raise InputError(f"LLVM knows no processor {shown(options.cpu)}; try x86-64-v3")
    if options.robot:
        from ..execution.preparing import prepare
        from ..robots.boundary import mechanism_of

        prepare(mechanism_of(inputs.robot(options)))
    else:
        with ThreadPoolExecutor(min(cores(), _MOST_PROCESSES)) as pool:
            jobs = [pool.submit(_run, names, environment) for names in _batches()]
            try:
                for job in tqdm(as_completed(jobs), "Compiling", len(jobs), disable=None):
                    job.result()
            finally:
                pool.shutdown(cancel_futures=True)
    say(f"The compiled code is in {folder}.")
    return SOLVED


def _batches() -> list[str]:
    """The modules that define entries, by folder: neighbours share many of their kernels."""
    folders: dict[Path, list[str]] = {}
    for path in sorted(_PACKAGE.rglob("*.py"), reverse=True):
        if _ENTRY.search(path.read_text("utf-8")):
            module = path.relative_to(_PACKAGE.parent).with_suffix("")
            folders.setdefault(path.parent, []).append(".".join(module.parts))
    return sorted((" ".join(names) for names in folders.values()), key=len, reverse=True)


def _run(modules: str, environment: dict[str, str], check: bool = True) -> str:
    command = [sys.executable, "-m", __name__, *modules.split()]
    done = subprocess.run(
        command, cwd=_PACKAGE.parent, env=environment, capture_output=True, text=True
    )
    if check and done.returncode:
        raise KinematicsError(f"compiling {modules} failed: {done.stderr[-500:]}")
    return done.stderr


if __name__ == "__main__":
    first_start.begun.set()
    for name in sys.argv[1:]:
        for value in vars(import_module(name)).values():
            if isinstance(value, Entry) and value.__module__ == name:
                value.ready()
