"""Keeping a request waiting while another arm is in its way, but not for ever."""

import math
from collections.abc import Callable

from .ports import Answer, Outputs
from .queue import Queue, Waiting
from .refusal import BLOCKED
from .requests import Share
from .runner import Runner
from .traffic import Blockage

_BETWEEN_LOOKS = 0.03  # s
_SETTLING = 1.0  # s for an arm to come to rest, and for a plan after that


class Yielding:
    def __init__(
        self, queue: Queue, runner: Runner, outputs: Outputs, steady: Callable[[], float]
    ) -> None:
        self._queue, self._runner, self._outputs, self._steady = queue, runner, outputs, steady

    def hold(self, entry: Waiting, blockage: Blockage) -> None:
        now = self._steady()
        if entry.deadline == math.inf:
            entry.deadline = now + self._runner.settings.values["planning.wait_limit"]
            if not isinstance(entry.request, Share):
                self._outputs.warn(f"Waiting, because {blockage.cause}.")
        entry.blockage, entry.looked = blockage, now
        self._queue.again(entry)

    def holds(self, entry: Waiting, revision: int) -> bool:
        """Whether a request is not to be planned now. One that has waited too long is refused."""
        now, blockage = self._steady(), entry.blockage
        if not blockage:
            return False
        if now >= entry.deadline and not entry.reprieved:  # The other may be about to make way.
            entry.reprieved, left = True, self._runner.traffic.seconds_left()
            entry.deadline = now + left + _SETTLING * bool(left)
        if now >= entry.deadline:
            reason = f"{blockage.cause}, and planning.wait_limit has passed"
            self._queue.drop(Answer(BLOCKED, reason), entry.request)
            return True
        if now < entry.looked + _BETWEEN_LOOKS:
            return True
        entry.looked = now
        if blockage.way and self._runner.traffic.objection(blockage.way, blockage.scene):
            return blockage.revision == revision
        return not blockage.way and blockage.revision == revision
