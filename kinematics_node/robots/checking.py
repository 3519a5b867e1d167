"""The collision checker that suits a robot."""

from typing import TYPE_CHECKING

from ..collision.checker import Checker, checker_of
from ..collision.linkage import Arm, link_names
from ..collision.platforms import Frame, PlatformChecker
from ..collision.scene import Scene
from ..errors import InputError, shown
from .chain_mechanism import ChainMechanism
from .platform_mechanism import PlatformMechanism

if TYPE_CHECKING:
    from .robot import Robot

AnyChecker = Checker | PlatformChecker
EMPTY = Scene()


def checker_for(robot: "Robot", scene: Scene | None) -> AnyChecker:
    """Without a scene, it checks the robot against itself."""
    if not isinstance(scene, Scene | None):
        raise InputError(f"scene must be a Scene, not {shown(scene)}")
    inner, scene = robot.internal, scene or EMPTY
    if isinstance(inner, ChainMechanism):
        return checker_of(arm_of(robot), scene)
    if not isinstance(inner, PlatformMechanism):
        raise InputError(f"{robot.name} has no shapes to check")
    names = names_of(robot)
    return PlatformChecker(
        Frame(inner.outline, inner.follow, names, inner.units, robot.reach), scene
    )


def names_of(robot: "Robot") -> tuple[str, ...]:
    """Those of its links, or of a platform's legs and then itself."""
    if isinstance(robot.internal, ChainMechanism):
        return link_names(arm_of(robot))
    return *(f"leg_{i + 1}" for i in range(robot.dof)), robot.tip_link


def arm_of(robot: "Robot") -> Arm:
    inner = robot.internal
    assert isinstance(inner, ChainMechanism)
    return Arm(inner.serial, inner.tree, robot.joint_names, robot.base_link, robot.tip_link)
