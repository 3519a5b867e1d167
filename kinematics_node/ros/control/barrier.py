"""Keeping a stop ahead of the requests that came before it.

Each service, action and topic has a queue of its own, and rclpy takes one entry of each in a turn.
So a request may be taken long after a stop that came later. The stop acts at once, and then every
request is refused until those queues have run empty. Only then is the stop answered.
"""

import time
from collections.abc import Callable

from rclpy.node import Node

from ...execution.ports import Answer

_QUIET_TURNS = 3
_LONGEST = 5.0  # s, by when the fullest queue has been through once


class Barrier:
    """`refusal` is the answer to each request while it is closed, and otherwise None."""

    def __init__(self, node: Node) -> None:
        self.refusal: Answer | None = None
        self._waiting: list[Callable[[], None]] = []
        self._quiet, self._deadline = 0, 0.0
        self._next_turn = node.create_guard_condition(self._on_turn)

    def close(self, refusal: Answer, then: Callable[[], None]) -> None:
        self.refusal, self._quiet, self._deadline = refusal, 0, time.monotonic() + _LONGEST
        self._waiting.append(then)
        self._next_turn.trigger()

    def note_backlog(self) -> None:
        """An entry was taken from a queue that may hold more."""
        self._quiet = 0

    def _on_turn(self) -> None:
        self._quiet += 1
        if self._quiet < _QUIET_TURNS and time.monotonic() < self._deadline:
            return self._next_turn.trigger()
        self.refusal, waiting, self._waiting = None, self._waiting, []
        for then in waiting:
            then()
        return None
