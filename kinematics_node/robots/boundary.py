"""Between the robots that users hold and the mechanisms that this package works on."""

import copy
from typing import overload

from ..errors import InputError, shown
from .chain import Chain
from .chain_mechanism import ChainMechanism
from .mechanism import Mechanism
from .platform import PlanarPlatform, Platform, StewartPlatform
from .platform_mechanism import PlatformMechanism
from .robot import Robot

AnyKind = Chain | PlanarPlatform | StewartPlatform
_OWN = Chain, PlanarPlatform, StewartPlatform
_OVERRIDABLE = "fk", "ik", "solve"


@overload
def mechanism_of(robot: Chain) -> ChainMechanism: ...
@overload
def mechanism_of(robot: Platform) -> PlatformMechanism: ...
@overload
def mechanism_of(robot: Robot) -> Mechanism: ...
def mechanism_of(robot: Robot) -> Mechanism:
    """A public function calls this once. What a user's subclass overrides still counts."""
    if not isinstance(robot, Robot):
        raise InputError(f"a robot is needed, such as `load` gives, and not {shown(robot)}")
    if type(robot) in _OWN and vars(robot).keys().isdisjoint(_OVERRIDABLE):
        return robot.internal
    mechanism = copy.copy(robot.internal)
    vars(mechanism).update({name: getattr(robot, name) for name in _OVERRIDABLE})
    return mechanism


@overload
def robot_of(mechanism: ChainMechanism) -> Chain: ...
@overload
def robot_of(mechanism: Mechanism) -> AnyKind: ...
def robot_of(mechanism: Mechanism) -> AnyKind:
    kind: type[AnyKind] = Chain
    if isinstance(mechanism, PlatformMechanism):
        kind = PlanarPlatform if mechanism.is_planar else StewartPlatform
    robot = object.__new__(kind)
    vars(robot)["internal"] = mechanism
    return robot
