"""A robot with what it carries, as the dynamics see it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen
from ..collision.body import Load, States
from ..collision.linkage import Linkage, Mount, linkage_of
from ..collision.scene import Scene
from ..dynamics import masses
from ..dynamics.newton_euler import ROOMS, Bodies, evaluate
from ..errors import DescriptionError
from ..geometry.poses import inverse
from .mechanism import Mechanism

GRAVITY = 9.81  # m/s^2, against the z axis of the scene's frame


class Response(NamedTuple):
    """To N states: (N, dof) efforts, and each tool's (N, tools, 3) velocity and acceleration."""

    efforts: Array
    velocities: Array
    accelerations: Array


def respond(model: Bodies, q: Array, v: Array, a: Array, gravity: float = GRAVITY) -> Response:
    efforts, tools = np.zeros(q.shape), np.empty((len(q), len(model.tools), 6))
    room = np.empty((ROOMS, len(model.linkage), 12))
    evaluate(model, *map(np.ascontiguousarray, (q, v, a)), gravity, room, efforts, tools)
    return Response(efforts, tools[..., :3], tools[..., 3:])


def model_of(robot: Mechanism, scene: Scene | None, with_masses: bool) -> Bodies:
    """Raises if masses are wanted, and the description has none."""
    if not (scene and with_masses):
        return _model(robot, (), (), with_masses)
    held = tuple((name, item) for name, item in scene.attached.items() if item.mass)
    return _model(robot, held, tuple(scene.joint_states.items()), with_masses)


@lru_cache(maxsize=16)
def _model(robot: Mechanism, held: Load, states: States, with_masses: bool) -> Bodies:
    linkage, tree = linkage_of(robot.as_arm(), dict(states)), robot.tree
    tips = [_tip_of(arm, linkage) for arm in robot.arms]
    tools, bodies = frozen([(tip.row, *tip.pose[:3, 3]) for tip in tips]), frozen(np.empty((0, 1)))
    if with_masses:
        if not tree:
            raise DescriptionError(f"torques need a URDF's inertias, and {robot.name} has no URDF")
        masses.check_stated(linkage, tree)
        carried = zip(tips, (arm.payload for arm in robot.arms), strict=True)
        loads = [(tip, payload.inertial()) for tip, payload in carried if payload]
        for _, item in held:
            loads += [(linkage.mount(item.link), part) for part in masses.inertials_of(item)]
        bodies = masses.bodies_of(linkage, tree, loads)
    return Bodies(frozen(linkage.rows), bodies, tools)


def _tip_of(arm: Mechanism, linkage: Linkage) -> Mount:
    if not (tree := arm.tree):
        return linkage.links[arm.tip_link]
    flange = linkage.mount(arm.flange)
    tool = inverse(tree.pose(arm.base_link, arm.flange, {})) @ arm.fk(np.zeros(arm.dof))
    return Mount(flange.row, flange.pose @ tool)


@lru_cache(maxsize=16)
def efforts_of(robot: Mechanism) -> Array:
    """(dof,) limits. Raises unless they and the inertias can be believed."""
    _model(robot, (), (), True)
    tree, driven = robot.tree, {name for arm in robot.arms for name in arm.joint_names}
    assert tree
    masses.check_believable(linkage_of(robot.as_arm(), {}), tree, robot.reach)
    given = {name: np.inf for name in robot.joint_names if name not in driven}
    for arm in robot.arms:
        given |= arm.efforts
    return masses.efforts_of(tree, robot.joint_names, given)
