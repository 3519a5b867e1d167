"""For a simulated arm: the joints beside it, behind the controllers of MoveIt's file."""

from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from ...description.moveit_package import TRAJECTORY, Controller
from ...model.tree import Tree

_USUAL_SPEED = 1.0  # rad or m a second, where the URDF states none


class Gripper:
    """It has no physics. Its joints go to the end of each goal at their top speeds."""

    def __init__(self, node: Node, tree: Tree, controller: Controller) -> None:
        from control_msgs import action

        joints = {joint.name: joint for joint in tree.joints.values()}
        self._node, self._controller = node, controller
        self.positions = {
            k: x for k, x in tree.default_positions().items() if k in controller.joints
        }
        self._speeds = {name: min(joints[name].velocity, _USUAL_SPEED) for name in self.positions}
        self._ends, self._active = dict(self.positions), list[tuple[Any, Future]]()
        self._kind = getattr(action, controller.kind)
        options = {"cancel_callback": lambda _: CancelResponse.ACCEPT}
        group = ReentrantCallbackGroup()
        ActionServer(
            node, self._kind, controller.action, self._execute, callback_group=group, **options
        )

    async def _execute(self, handle: Any) -> Any:
        self._finish("abort")
        self._ends |= {k: x for k, x in self._asked(handle.request).items() if k in self._ends}
        self._active = [(handle, done := Future(executor=self._node.executor))]
        return await done

    def _asked(self, goal: Any) -> dict[str, float]:
        joints, options = self._controller.joints, self._controller.options
        if self._controller.kind == TRAJECTORY:
            last = goal.trajectory.points[-1].positions if goal.trajectory.points else ()
            return dict(zip(goal.trajectory.joint_names, last, strict=False))
        if hasattr(goal.command, "name"):
            return dict(zip(goal.command.name, goal.command.position, strict=False))
        return dict.fromkeys(
            joints, goal.command.position / (len(joints) if options.get("parallel") else 1)
        )

    def advance(self, seconds: float) -> None:
        if any(handle.is_cancel_requested for handle, _ in self._active):
            self._ends = dict(self.positions)
            self._finish("canceled")
        for name, end in self._ends.items():
            here, most = self.positions[name], self._speeds[name] * seconds
            self.positions[name] = float(np.clip(end, here - most, here + most))
        if self.positions == self._ends:
            self._finish("succeed")

    def _finish(self, how: str) -> None:
        for handle, done in self._active:
            getattr(handle, how)()
            result = self._kind.Result()
            if hasattr(result, "reached_goal"):
                result.reached_goal = how == "succeed"
            done.set_result(result)
        self._active = []
