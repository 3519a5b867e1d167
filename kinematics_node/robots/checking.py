"""The collision checker that suits a robot."""

from ..collision.arms import checker_of
from ..collision.checker import Checker
from ..collision.linkage import Arm, link_names
from ..collision.platforms import PlatformChecker, Struts
from ..collision.rules import Rules, size_of
from ..collision.scene import Scene
from ..errors import InputError, shown
from .mechanism import Described
from .platform_mechanism import PlatformMechanism

EMPTY = Scene()
_NOTHING = Scene(self_check=False)


def checker_for(robot: Described, scene: Scene | Checker | None) -> Checker:
    """Without a scene, it checks the robot against itself. A planner passes its own checker."""
    if isinstance(scene, Checker):
        return scene
    if not isinstance(scene, Scene | None):
        raise InputError(f"scene must be a Scene, not {shown(scene)}")
    inner, scene = robot.internal, scene or EMPTY
    if inner.geometry:
        return checker_of(arm_of(robot), scene)
    if not isinstance(inner, PlatformMechanism):
        raise InputError(f"{robot.name} has no shapes to check")
    struts = Struts(inner.outline, inner.follow, names_of(robot), inner.units, robot.reach)
    return PlatformChecker(struts, Rules(scene, size_of(robot.reach, inner.in_metres)))


def blind_checker(robot: Described) -> Checker:
    """It finds nothing, and needs no shapes. A search without a scene uses it."""
    return checker_of(arm_of(robot)._replace(tree=None), _NOTHING)


def names_of(robot: Described) -> tuple[str, ...]:
    """Those of its links, or of a platform's legs and then itself."""
    if robot.internal.geometry:
        return link_names(arm_of(robot))
    return *(f"leg_{i + 1}" for i in range(robot.dof)), robot.tip_link


def arm_of(robot: Described) -> Arm:
    inner = robot.internal
    assert inner.geometry
    labels = robot.joint_names, robot.base_link, robot.tip_link
    return Arm(inner.geometry, inner.tree, *labels, tuple(inner.units.tolist()), inner.scene_link)
