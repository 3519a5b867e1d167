"""The topics of `sensing.topics`, and `~/clear_octomap`.

rclpy's thread only notes each message's bytes. A thread for each sensor reads the newest, and waits
for its frame and its joint states. The scene's own thread then sifts it.
"""

import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState, PointCloud2

from ...collision.inventory import OCTOMAP, Inventory
from ...description.schema import Values
from ...errors import DescriptionError
from ...execution.preparing import prepare_collisions
from ...execution.refusal import NO_SENSOR, Refusal, explained
from ...model.shapes import Points
from ...robots.chain_mechanism import ChainMechanism
from ...robots.mechanism import Mechanism
from ...sensing import sensor
from ...sensing.clouds import Field, Layout, positions
from ...sensing.watch import Cloud, Past, Watch
from ..frames import Frames
from ..messages import seconds
from .keeper import SceneKeeper

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # It hears any publisher.
_PATIENCE, _POLL = 0.1, 0.002  # s for which a cloud waits for the joint states of its stamp


class Sensors:
    def __init__(self, node: Node, values: Values, keeper: SceneKeeper, frames: Frames) -> None:
        self._node, self._keeper, self._frames = node, keeper, frames
        self._timeout, self._watches = values["sensing.timeout"], list[Watch]()
        if not (topics := list(dict.fromkeys(filter(None, values["sensing.topics"] or ())))):
            return
        if not (isinstance(keeper.robot, ChainMechanism) and values["planning.check_collisions"]):
            raise DescriptionError("sensing.topics needs an arm, and planning.check_collisions")
        sensor.prepare()
        prepare_collisions()
        self._past = Past(keeper.robot.as_arm())
        self._past.note(0.0, keeper.known_in(keeper.inventory))
        keeper.before_change.append(self._with_objects)
        for topic in topics:
            own = sensor.Sensor(values["sensing.resolution"], values["sensing.padding"])
            self._watches.append(
                Watch(topic, own, self._past, values["sensing.remember"], time.monotonic)
            )
            self._listen(self._watches[-1])

    def follow(self, arm: Mechanism) -> None:
        """A cloud is used only if the arm's joints are known at its stamp."""
        if self._watches:
            self._past.driven |= zip(arm.joint_names, arm.endless.tolist(), strict=True)

    def on_state(self, message: JointState) -> None:
        if self._watches:
            stamp = seconds(message.header.stamp) or self._now()
            self._past.joints.add(stamp, message.name, message.position)

    def check(self) -> None:
        """Raises if a sensor is silent."""
        if cause := self.silence():
            raise Refusal(NO_SENSOR, cause)

    def silence(self) -> str:
        return next(filter(None, (watch.silence(self._timeout) for watch in self._watches)), "")

    def clear(self) -> None:
        """Forget MoveIt's octomap, and all that the newest clouds do not show. It waits."""
        self._keeper.change(lambda known: self._again(known.without([OCTOMAP]), True)).result()

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9)

    def _with_objects(self, known: Inventory) -> Inventory:
        if known.items is self._keeper.inventory.items:
            return known
        self._past.note(self._now(), self._keeper.known_in(known))
        return self._again(known, forget=False)

    def _again(self, known: Inventory, forget: bool) -> Inventory:
        seen = {watch.name: watch.again(forget) for watch in self._watches}
        return _with_sensed(known, {name: each for name, each in seen.items() if each})

    def _listen(self, watch: Watch) -> None:
        newest, arrived = list[tuple[bytes, float]](), threading.Event()

        def on_message(data: bytes) -> None:
            newest[:] = [(data, time.monotonic())]
            arrived.set()

        def work() -> None:
            while arrived.wait():
                arrived.clear()
                self._take(watch, *newest[0])

        try:
            self._node.create_subscription(PointCloud2, watch.name, on_message, _NEWEST, raw=True)
        except Exception as error:  # rclpy's errors for names share no base.
            raise DescriptionError(f"sensing.topics has {watch.name!r}: {error}") from None
        threading.Thread(target=work, name="sensor", daemon=True).start()

    def _take(self, watch: Watch, data: bytes, arrival: float) -> None:
        try:
            cloud = self._read(deserialize_message(data, PointCloud2))
            self._keeper.change_sensed(partial(_seen, watch, cloud, arrival)).result()
        except Exception as error:
            watch.fault = explained(error)[1]
            words = f"A cloud on {watch.name} is not used: {watch.fault}"
            self._node.get_logger().warning(words, throttle_duration_sec=5.0)

    def _read(self, message: PointCloud2) -> Cloud:
        fields = [Field(each.name, each.offset, each.datatype) for each in message.fields]
        sizes = message.height, message.width, message.point_step, message.row_step
        xyz = positions(Layout(*sizes, fields, message.is_bigendian), memoryview(message.data))
        stamp, deadline = seconds(message.header.stamp), time.monotonic() + _PATIENCE
        while not self._past.has_reached(stamp) and time.monotonic() < deadline:
            time.sleep(_POLL)
        joints = self._past.positions(stamp)
        pose = self._frames.link(message.header.frame_id, joints, None)
        pose = self._frames.locate(message.header) if pose is None else pose
        # A cloud that is already in the base frame does not tell where its sensor is.
        return Cloud(xyz, pose, stamp, joints, has_viewpoint=bool(np.any(pose[:3, 3])))


def _seen(watch: Watch, cloud: Cloud, arrival: float, known: Inventory) -> Inventory:
    return _with_sensed(known, {watch.name: watch.see(cloud, arrival)})


def _with_sensed(known: Inventory, seen: Mapping[str, Points]) -> Inventory:
    return replace(known, sensed={**known.sensed, **seen})
