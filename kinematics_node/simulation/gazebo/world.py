"""A running Gazebo world, through its own transport."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...checks import Array
from ...errors import KinematicsError
from .installation import find_gazebo
from .server import Child, claim, world_of

_STARTING = 90.0  # s; a busy machine loads meshes slowly
_ANSWER = 10_000  # ms
_LOOK = 0.05  # s between looks at whether something has happened


class World:
    """Starts the server, unless another arm in this partition already has."""

    def __init__(self, file: str = "", gui: bool = False, options: Sequence[str] = ()) -> None:
        self.gazebo, (path, self.name) = find_gazebo(), world_of(file)
        self._claims, self._children = [claim(self.name)], []
        self.own = self._claims[0] is not None
        if self.own:
            self._children.append(Child(self.gazebo.program, "-s", "-r", *options, str(path)))
            self._children += [Child(self.gazebo.program, "-g")] if gui else []
        self.node = self.gazebo.transport.Node()

    def check(self) -> None:
        """Raises if the server has ended."""
        if self.own and (code := self._children[0].exit_code) is not None:
            raise KinematicsError(f"Gazebo has ended, with the exit code {code}")

    def abandoned(self) -> bool:
        """Whether the arm that started the server has gone, and so has taken it along."""
        if lock := None if self.own else claim(self.name):
            lock.close()
        return bool(lock)

    def wait(self, condition: Callable[[], object], what: str, timeout: float = _STARTING) -> None:
        deadline = time.monotonic() + timeout
        while not condition():
            self.check()
            if time.monotonic() > deadline:
                raise KinematicsError(f"{what} within {timeout:.0f} s; see Gazebo's messages above")
            time.sleep(_LOOK)

    def spawn(self, name: str, sdf: str) -> None:
        """Gazebo also answers yes to a model that it then drops, so see that it shows up.

        A request times out beside a busy subscription, so this comes before any.
        """
        self._claims.append(claim(self.name, name))
        if self._claims[-1] is None:
            raise KinematicsError(f"the world already has an arm {name!r}; give each a namespace")
        service, factory = (
            f"/world/{self.name}/create",
            self.gazebo.message("entity_factory", "EntityFactory"),
        )
        self.wait(lambda: service in self.node.service_list(), f"Gazebo did not offer {service}")
        answer = self.gazebo.message("boolean", "Boolean")
        self.node.request(service, factory(sdf=sdf, name=name), factory, answer, _ANSWER)

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[Any], None], rate: int = 0
    ) -> None:
        options = self.gazebo.transport.SubscribeOptions()
        if rate:
            options.msgs_per_sec = rate
        self.node.subscribe(kind, topic, callback, options)

    def close(self) -> None:
        for topic in self.node.subscribed_topics():
            self.node.unsubscribe(topic)
        for child in self._children:
            child.close()
        for lock in filter(None, self._claims):
            lock.close()


def encoded_points(times: Array, positions: Array, efforts: Array) -> bytes:
    """The `points` of a gz.msgs.JointTrajectory, in protobuf's wire format.

    Making each point as a message would take longer than a stream leaves between trajectories.
    Varints may be padded, so all points have one layout, and are written as columns of bytes.
    """
    count, size = len(times), 8 * positions.shape[1]
    seconds, nanoseconds = np.divmod(np.rint(times * 1e9).astype(np.int64), 10**9)

    def varint(values: Array | int) -> Array:
        groups = (np.broadcast_to(values, count)[:, None] >> 7 * np.arange(5)) & 0x7F
        return groups | [0x80, 0x80, 0x80, 0x80, 0]

    def field(number: int, *parts: Array) -> Array:
        body = np.hstack(parts).astype(np.uint8)
        return np.hstack([np.full((count, 1), number << 3 | 2), varint(body.shape[1]), body])

    def doubles(number: int, values: Array) -> Array:
        return field(
            number, np.ascontiguousarray(values, "<f8").view(np.uint8).reshape(count, size)
        )

    time_tags = np.full((count, 1), 2 << 3), np.full((count, 1), 3 << 3)
    duration = field(5, time_tags[0], varint(seconds), time_tags[1], varint(nanoseconds))
    return field(3, doubles(1, positions), doubles(4, efforts), duration).astype(np.uint8).tobytes()
