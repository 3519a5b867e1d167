"""The command `kinematics`. It imports a command's code only to run it, so that help is quick."""

import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from ..errors import KinematicsError, warnings_to
from .arguments import BAD_INPUT, INTERRUPTED, parse

_YOUNG_OBJECTS = 200_000
_OUT_OF_THE_FINALISER = 0.02  # s
_EXTRAS = {"matplotlib": "plot", "PIL": "plot", "distributed": "dask", "viser": "view"}
_EXTRAS["rclpy"] = "ros"


def run() -> int:
    """As a program. Most objects come from imports and last, so the collector leaves them be."""
    gc.set_threshold(_YOUNG_OBJECTS)
    sys.unraisablehook = _repeat_interrupt
    try:
        return main()
    finally:
        gc.freeze()


def _repeat_interrupt(dropped: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that arises in a finaliser, and Numba has many of those."""
    if dropped.exc_type is not KeyboardInterrupt:
        return sys.__unraisablehook__(dropped)
    return threading.Timer(_OUT_OF_THE_FINALISER, os.kill, [os.getpid(), signal.SIGTERM]).start()


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(sys.argv[1:] if arguments is None else arguments)
    logging.basicConfig(format="%(message)s")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up
    try:
        with warnings_to(lambda text: print(f"kinematics: warning: {text}", file=sys.stderr)):
            module = import_module(f".{options.module}", __name__)
            code: int = getattr(module, options.command)(options)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        print("kinematics: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # Whoever reads the output has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return INTERRUPTED
    except ModuleNotFoundError as error:
        if (extra := _EXTRAS.get(str(error.name).partition(".")[0])) is None:
            raise
        cause = f"this needs an extra: pip install 'kinematics_node[{extra}]'"
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KinematicsError as error:
        cause = str(error)
    finally:
        signal.signal(signal.SIGTERM, before)
    print(f"kinematics: {cause}", file=sys.stderr)
    return BAD_INPUT
