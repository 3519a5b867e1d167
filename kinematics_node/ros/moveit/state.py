"""The state of the whole robot as `move_group` sees it: a request's over the current one."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from geometry_msgs.msg import Transform, Vector3
from moveit_msgs.msg import RobotState
from std_msgs.msg import Header

from ...checks import Array
from ...collision.inventory import Inventory
from ...collision.scene import Scene
from ...errors import shown
from ...execution.refusal import Refusal
from ...geometry.poses import inverse
from ...model.tolerances import SAME
from ...model.tree import default_position
from ...motion.trajectory import Trajectory
from ...robots.mechanism import Mechanism
from ..context import NodeContext
from ..messages import matrix_of_transform, pose_message, positions_of
from .codes import blaming
from .scene.changes import with_state


class WholeState:
    """Poses are in the base frame of the node's robot."""

    def __init__(
        self, context: NodeContext, message: RobotState, known: Inventory | None = None
    ) -> None:
        self._context, self.request, self._robot = context, message, context.robot
        self._tree = tree = self._robot.tree
        self.given, self._current = positions_of(message.joint_state), context.states.positions()
        self._virtual = tree.semantics.virtual_joint if tree and tree.semantics else None
        self._root = self.model_frame = tree.root if tree else self._robot.base_link
        self._mobile = self._virtual if self._virtual and self._virtual.kind != "fixed" else None
        if self._mobile:  # With a fixed virtual joint, MoveIt's model frame is still the root.
            self.model_frame = self._mobile.parent_frame
        joints = message.multi_dof_joint_state
        stated = dict(zip(joints.joint_names, joints.transforms, strict=False))
        given = stated.get(self._mobile.name) if self._mobile else None
        self._stated_mount = None if given is None else matrix_of_transform(given)
        self.known = known or context.keeper.settled()
        if message.attached_collision_objects:
            locate = partial(self.frame, positions=self.positions())
            self.known = with_state(self.known, message, locate)

    def scene(self, robot: Mechanism, positions: Mapping[str, float]) -> Scene | None:
        """What one of the description's chains must not touch."""
        base = None
        if robot.base_link != self._robot.base_link:
            base = inverse(self.constrained_link(robot.base_link, positions))
        return self._context.keeper.scene_of(self.known, robot, positions, base)

    def positions(self, names: Sequence[str] = (), q: Array | None = None) -> dict[str, float]:
        """Every joint, with the named ones at `q`. One that nobody has stated has its default."""
        tree, robot = self._tree, self._robot
        limits = zip(robot.limits.lower.tolist(), robot.limits.upper.tolist(), strict=True)
        positions = tree.default_positions() if tree else {}
        positions |= zip(robot.joint_names, map(default_position, limits), strict=True)
        positions |= {name: x for name, x in self._current.items() if name in positions}
        positions |= self.given
        positions |= zip(names, [] if q is None else q.tolist(), strict=True)
        for joint in tree.joints.values() if tree else ():
            if joint.leader != joint.name:
                positions[joint.name] = joint.multiplier * positions[joint.leader] + joint.offset
        return positions

    def widened(
        self, trajectory: Trajectory, own: Sequence[str], names: Sequence[str]
    ) -> Trajectory:
        """From its own joints to the named ones, which stand still unless they follow one."""
        laws = {joint.name: joint for joint in self._tree.joints.values()} if self._tree else {}
        gears, positions = np.zeros((len(own), len(names))), self.positions(own, np.zeros(len(own)))
        for i, name in enumerate(names):
            leader, gear = (laws[name].leader, laws[name].multiplier) if name in laws else (name, 1)
            if leader in own:
                gears[own.index(leader), i] = gear
        q, v, a = (column @ gears for column in trajectory.columns[1:])
        return Trajectory(trajectory.times, q + [positions[name] for name in names], v, a)

    def link(self, name: str, positions: Mapping[str, float]) -> Array | None:
        frames, near = self._context.frames, self._context.states.pose
        if (pose := frames.link(name, positions, near) if name else None) is not None:
            return pose
        if not (found := self.known.frame(name)):
            return None
        return self.constrained_link(found[0], positions) @ found[1] if found[0] else found[1]

    def constrained_link(self, name: str, positions: Mapping[str, float]) -> Array:
        if (pose := self.link(name, positions)) is None:
            raise Refusal("INVALID_GOAL_CONSTRAINTS", f"the constrained {shown(name)} is no link")
        return pose

    def tip_from(self, link: str, robot: Mechanism, positions: Mapping[str, float]) -> Array:
        """A robot's tip in the frame of a link. Raises if one of its joints moves them apart."""
        if link.lstrip("/") == robot.tip_link.lstrip("/"):
            return np.eye(4)
        offsets = []
        for nudge in 0.0, 0.1:
            nudged = {**positions, **{name: positions[name] + nudge for name in robot.joint_names}}
            if (pose := self.link(link, nudged)) is not None:
                offsets.append(inverse(pose) @ self.constrained_link(robot.tip_link, nudged))
        if not offsets or np.abs(offsets[0] - offsets[1]).max() > SAME * robot.reach:
            raise Refusal("INVALID_LINK_NAME", f"{shown(link)} is not fixed to {robot.tip_link!r}")
        return offsets[0]

    def frame_for(self, robot: Mechanism, header: Header, positions: Mapping[str, float]) -> Array:
        """In the base frame of one of the description's chains."""
        base = self.frame(Header(frame_id=robot.base_link), positions)
        return inverse(base) @ self.frame(header, positions)

    def frame(self, header: Header, positions: Mapping[str, float]) -> Array:
        name = header.frame_id or self.model_frame
        if (pose := self.link(name, positions)) is not None:
            return pose
        if self._virtual and name.lstrip("/") == self._virtual.parent_frame.lstrip("/"):
            return self.constrained_link(self._root, positions) @ inverse(self._mount)
        return self._context.frames.locate(header, latest=True)

    @cached_property
    def _mount(self) -> Array:
        """The root in the virtual joint's parent frame: as stated, by tf, or else at its origin."""
        if self._stated_mount is not None or not self._virtual:
            return np.eye(4) if self._stated_mount is None else self._stated_mount
        try:
            parent = self._context.frames.locate(
                Header(frame_id=self._virtual.parent_frame), True, 0
            )
        except Refusal:
            return np.eye(4)
        return inverse(parent) @ self.constrained_link(self._root, self.positions())

    def message(self, positions: dict[str, float]) -> RobotState:
        state, joints = self.request.joint_state, self.request.multi_dof_joint_state
        state.name, state.position = list(positions), list(positions.values())
        state.velocity, state.effort, state.header.frame_id = [], [], self.model_frame
        if self._mobile:
            (x, y, z), turn = self._mount[:3, 3].tolist(), pose_message(self._mount).orientation
            joints.transforms = [Transform(translation=Vector3(x=x, y=y, z=z), rotation=turn)]
            joints.joint_names, joints.header.frame_id = [self._mobile.name], self.model_frame
        return self.request


def whole_state(
    context: NodeContext, message: RobotState, known: Inventory | None = None
) -> WholeState:
    with blaming("INVALID_ROBOT_STATE"):
        return WholeState(context, message, known)
