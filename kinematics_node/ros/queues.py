"""Queues and listening, for traffic that may be faster than rclpy's executor."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

QUEUE = 5000  # messages, so that a stall of 5 s at 1 kHz loses none
# The default of ten loses calls in a burst, and with Fast DDS others' replies oust a client's.
CALLS = QoSProfile(depth=QUEUE)
_MOST_AT_ONCE = 50  # Other topics must get their turn.


def subscribe(
    node: Node,
    kind: Any,
    topic: str,
    callback: Callable[[Any], object],
    then: Callable[[bool], object] = bool,
    qos: QoSProfile | int = QUEUE,
) -> None:
    """A turn of the executor costs more than a message, so each turn takes those that wait.

    `then` runs after those, and is told whether none is left.
    """

    def take(message: Any) -> None:
        callback(message)
        for _ in range(_MOST_AT_ONCE):
            with subscription.handle:
                taken = subscription.handle.take_message(kind, False)
            if taken is None:
                break
            callback(taken[0])
        then(taken is None)

    subscription = node.create_subscription(kind, topic, take, qos)
