"""`kinematics jog`: driving a running node from the keyboard."""

import os
import select
import sys
import termios
import time
import tty
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError
from ..servo.keys import HELP, Keys
from .arguments import SOLVED

_PERIOD = 0.02  # s between commands


@contextmanager
def _single_keys() -> Iterator[int]:
    if not sys.stdin.isatty():
        raise InputError("jog reads keys, so it needs a terminal")
    before = termios.tcgetattr(terminal := sys.stdin.fileno())
    try:
        tty.setcbreak(terminal)
        yield terminal
    finally:
        termios.tcsetattr(terminal, termios.TCSAFLUSH, before)


def jog(options: Namespace) -> int:
    keys, shown = Keys(options.speed), ""
    with _single_keys() as terminal:
        from ..ros.servo.pendant import Pendant

        with Pendant(options.node) as pendant:
            print(HELP, flush=True)
            while not keys.done:
                if select.select([terminal], [], [], _PERIOD)[0]:
                    keys.press(
                        os.read(terminal, 64).decode(errors="replace") or "x", time.monotonic()
                    )
                pendant.send(keys.command(time.monotonic()))
                if (line := f"{keys.setting}  {pendant.status}") != shown:
                    print(f"\r\x1b[K{(shown := line)}", end="", flush=True)
    print()
    return SOLVED
