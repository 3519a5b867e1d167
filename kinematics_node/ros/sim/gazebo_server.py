"""Starting Gazebo, and talking to it directly, so that ros_gz is not needed."""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage

from ...checks import Array
from ...description.arms import groups_of
from ...description.scene_file import scene_from
from ...description.schema import with_defaults
from ...errors import KinematicsError
from ...geometry.poses import pose_from_rpy
from ...model.meshes.files import FORMATS, triangles_of
from ...model.shapes import Mesh
from ...simulation.gazebo.sdf import STATE_RATE, obstacles_sdf
from ...simulation.gazebo.world import World, encoded_points
from ..messages import time_message
from .gazebo import GazeboArm

_SPAWNING = 20.0  # s
_WATCH = 0.25  # s between looks at whether Gazebo still runs


class GazeboServer(GazeboArm):
    def __init__(self) -> None:
        super().__init__("gazebo")
        self._world: World | None = None
        self._meshes = TemporaryDirectory()

    def connect(self, sdf: str) -> None:
        for shape in (shape for body in self.model.bodies for shape in body.link.collisions):
            if isinstance(shape, Mesh) and shape.path.lower().endswith(FORMATS):
                triangles_of(shape)  # Gazebo would only log a damaged one, and go on without it.
        values, name = with_defaults(self.values), self.names.model
        self._world = world = World(values["simulation.world"], values["simulation.gui"])
        world.spawn(name, sdf)
        place = pose_from_rpy(*(values[f"simulation.{k}"] or (0, 0, 0) for k in ("xyz", "rpy")))
        objects = scene_from(values, self.model.arm).objects
        if (groups := groups_of(values)) and values["planning.group_name"] in groups[1:]:
            objects = {}  # The first arm brings them.
        if obstacles := obstacles_sdf(objects, f"{name}_obstacles", place, Path(self._meshes.name)):
            world.spawn(f"{name}_obstacles", obstacles)
        self._kind = world.gazebo.message("joint_trajectory", "JointTrajectory")
        self._trajectories = world.node.advertise(self.names.trajectory, self._kind)
        self._clock_topic = self.create_publisher(ClockMessage, "/clock", 10) if world.own else None
        state = world.gazebo.message("model", "Model")
        world.subscribe(state, self.names.state, self._on_state, STATE_RATE)
        world.wait(
            lambda: self.heard > 0 and self._trajectories.has_connections(),
            f"the model {name!r} did not spawn",
            _SPAWNING,
        )
        self.create_timer(
            _WATCH, lambda: self._watch(world), clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        partition = os.environ["GZ_PARTITION"]
        self.get_logger().info(f"Ready: {name} in {world.name}, with GZ_PARTITION={partition}.")

    def _watch(self, world: World) -> None:
        world.check()
        if time.monotonic() > self.heard + _WATCH and world.abandoned():
            raise KinematicsError("Gazebo has ended, along with the arm that started it")

    def _on_state(self, message: Any) -> None:
        stamp = message.header.stamp
        joints = {j.name: (j.axis1.position, j.axis1.velocity) for j in message.joint}
        self.receive(stamp.sec + 1e-9 * stamp.nsec, joints)

    def publish(self) -> None:
        if self._clock_topic:
            self._clock_topic.publish(ClockMessage(clock=time_message(self.now())))
        super().publish()

    def send(self, times: Array, positions: Array, efforts: Array) -> None:
        message = self._kind(joint_names=self.axis_names)
        data = message.SerializeToString() + encoded_points(times, positions, efforts)
        self._trajectories.publish_raw(data, message.DESCRIPTOR.full_name)

    def destroy_node(self) -> None:
        if self._world:
            self._world.close()
        self._meshes.cleanup()
        super().destroy_node()
