"""Where a frame lies in the robot's base frame."""

from collections.abc import Mapping

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from ..checks import Array
from ..errors import KinematicsError, shown, suggestion
from ..execution.refusal import BAD_FRAME, Refusal
from ..robots.mechanism import Mechanism
from .messages import matrix_of_transform

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_PATIENCE = 0.2  # s to wait for a transform that is on its way


class Frames:
    def __init__(self, node: Node, robot: Mechanism) -> None:
        self.robot, self._buffer = robot, None
        fixed = {**robot.frames, robot.base_link: np.eye(4), "": np.eye(4)}
        self._fixed = {name.lstrip("/"): pose for name, pose in fixed.items()}
        if tf2_ros:
            self._buffer = tf2_ros.Buffer(node=node)  # so that a reset of the clock clears it
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def fixed(self, name: str) -> Array | None:
        return self._fixed.get(name.lstrip("/"))

    def locate(self, header: Header, latest: bool = False, patience: float = _PATIENCE) -> Array:
        """The frame of a header, at its time unless that is zero or the latest is asked for."""
        name, base = header.frame_id.lstrip("/"), self.robot.base_link.lstrip("/")
        if name in self._fixed:
            return self._fixed[name]
        cause = f"tf2_ros is not installed{suggestion(name, self._fixed)}"
        if self._buffer is not None:
            try:
                time = Time() if latest else Time.from_msg(header.stamp)
                found = self._buffer.lookup_transform(base, name, time, Duration(seconds=patience))
                return matrix_of_transform(found.transform)
            except (tf2_ros.TransformException, KinematicsError, ValueError) as error:
                cause = f"tf2 says: {error}"
        raise Refusal(BAD_FRAME, f"the frame {shown(name)} is not fixed to {base!r}, and {cause}")

    def link(self, name: str, positions: Mapping[str, float], near: Array | None) -> Array | None:
        """A link at the given joint values, if it is one. `near` picks a platform's mode."""
        robot, tree = self.robot, self.robot.tree
        if name.lstrip("/") == robot.tip_link.lstrip("/"):
            q = [positions[joint] for joint in robot.joint_names]
            return robot.tip_pose(q, near)
        if tree and name.lstrip("/") in [link.lstrip("/") for link in tree.links]:
            return tree.pose(robot.base_link, tree.link(name, "link"), positions)
        return self.fixed(name)
