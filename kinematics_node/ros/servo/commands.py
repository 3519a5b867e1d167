"""From messages to a servo's commands."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from std_msgs.msg import Header

from ...checks import Array, numbers, one_of
from ...errors import InputError
from ...execution.servoing.commands import JOG, POSE, TWIST, Steer
from ..context import NodeContext
from ..messages import matrix_of, vector_of


def _located(context: NodeContext, header: Header) -> Array:
    """As it is now. Nothing waits here, since this runs between two set points."""
    frames = context.frames
    if (pose := frames.fixed(header.frame_id)) is not None:
        return pose
    positions = context.states.positions()
    if positions.keys() >= set(context.robot.joint_names):
        pose = frames.link(header.frame_id, positions, context.states.pose)
    return frames.locate(header, latest=True, patience=0.0) if pose is None else pose


def _scaled(context: NodeContext, values: Array, *scales: str) -> Array:
    given = context.settings.values
    if given["servo.command_in_type"] != "unitless":
        return values
    if np.abs(values).max(initial=0) > 1:
        raise InputError(
            f"a unitless command is from -1 to 1, not {np.abs(values).max():.4g}; for metres and "
            "radians a second, set servo.command_in_type to speed_units"
        )
    return values * np.repeat(
        [given[f"servo.scale.{x}"] for x in scales], len(values) // len(scales)
    )


def twist_of(context: NodeContext, message: TwistStamped) -> Steer:
    values = numbers(
        (*vector_of(message.twist.linear), *vector_of(message.twist.angular)), "twist", (6,)
    )
    values = _scaled(context, values, "linear", "rotational")
    if message.header.frame_id.lstrip("/") == context.robot.tip_link.lstrip("/"):
        return Steer(TWIST, values, "tip")
    frame = _located(context, message.header)
    about_tip = context.settings.values["servo.apply_twist_commands_about_ee_frame"]
    turned = (values.reshape(2, 3) @ frame[:3, :3].T).ravel()
    return Steer(TWIST, turned, about=None if about_tip else frame[:3, 3])


def jog_of(context: NodeContext, message: Any) -> Steer:
    names, values = context.robot.joint_names, np.zeros(context.robot.dof)
    if len(message.joint_names) != len(message.velocities):
        raise InputError(
            f"a jog needs a velocity for each of its {len(message.joint_names)} joints, and has "
            f"{len(message.velocities)}; displacements are not followed"
        )
    joints = [one_of(name, "a jog's joint", names) for name in message.joint_names]
    values[joints] = numbers(message.velocities, "velocities")
    return Steer(JOG, _scaled(context, values, "joint"))


def pose_of(context: NodeContext, message: PoseStamped) -> Steer:
    pose = matrix_of(message.pose, context.oriented)
    return Steer(POSE, _located(context, message.header) @ pose)
