"""Keeping the arms apart, however their moves come to be timed.

An arm claims all of the way that it has yet to go. Another arm plans as if it stood at the end of
that, and sets off once its own way is clear of the claim. So a pause, a change of speed or a servo
that lags can bring no contact about. A stop may leave the claim, and is checked again.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from ...checks import Array
from ...collision.arms import COMFORTABLE, ArmChecker
from ...collision.scene import Scene
from ...motion.splines import control_points
from ...motion.together.apart import unchecked_between
from ...motion.trajectory import Trajectory
from ...robots.group import group_of
from ...robots.mechanism import Mechanism
from ..executor import Executor
from ..traffic import Traffic

JITTER = 5e-4  # rad or m by which a joint beside the chain may move unnoticed


class Claims(Traffic):
    """As one of the arms sees them.

    Attributes:
        partners: The arms with which it is about to begin one move, which is proven as a whole.
    """

    def __init__(self, name: str, arms: Mapping[str, Executor]) -> None:
        self._name, self._arms = name, arms
        self._others = {other: arm for other, arm in arms.items() if other != name}
        self.partners: Collection[str] = ()

    def objection(self, way: Trajectory, scene: Scene | None) -> str:
        curves = control_points(way)
        for name, arm in self._others.items():
            if name in self.partners:
                continue
            if arm.servoing.active:
                return f"the arm {name!r} is being servoed"
            if cause := self.meeting(curves, name, scene, COMFORTABLE):
                return cause
            if not arm.seat.move and not _stands_as_in(arm, scene):
                return f"the arm {name!r} has moved"
        return ""

    def meeting(self, curves: Array, name: str, scene: Scene | None, clearance: float) -> str:
        """In words, how some curves of ours meet another arm's claim. `clearance` is in sizes."""
        other = self._arms[name]
        if (claim := other.seat.claim(other.joints.clock.now())) is None:
            return ""
        group = group_of(tuple(_robot(arm) for arm in self._arms.values()))
        checker = group.checker(_of_the_robot(scene or Scene(), group))
        assert isinstance(checker, ArmChecker)
        ours, theirs = (
            _widened(curves, self._arms[self._name], group),
            _widened(claim, other, group),
        )
        if not (pair := checker.meeting(ours, theirs, clearance * checker.size)):
            return ""
        return "the arm {!r} is on a way on which {!r} may meet {!r}".format(name, *pair)

    def objection_to_servoing(self) -> str:
        busy = [name for name, arm in self._others.items() if arm.seat.move or arm.servoing.active]
        return (
            f"the arm {busy[0]!r} is moving, and a servo needs the others at rest" if busy else ""
        )

    def without_others(self, scene: Scene | None, names: Collection[str] = ()) -> Scene | None:
        """Without the arms that are named, or else without all others."""
        if not scene:
            return None
        others = [
            _robot(arm) for name, arm in self._others.items() if name in (names or self._others)
        ]
        return unchecked_between(scene, _robot(self._arms[self._name]), others)

    def seconds_left(self) -> float:
        courses = ((arm.seat.runner.link.course, arm.joints.clock) for arm in self._others.values())
        return max(
            (course.remaining(clock.now()) for course, clock in courses if course), default=0
        )


def _robot(arm: Executor) -> Mechanism:
    return arm.settings.usual.robot


def _stands_as_in(arm: Executor, scene: Scene | None) -> bool:
    """An arm whose state is too old is not known to stand anywhere, so that raises."""
    names, used = _robot(arm).joint_names, scene.joint_states if scene else {}
    q = arm.joints.posture({}, arm.settings.values["motion.state_timeout"])
    return bool((np.abs(q - [used.get(name, np.nan) for name in names]) <= 4 * JITTER).all())


def _widened(curves: Array, arm: Executor, group: Mechanism) -> Array:
    wide = np.full((*curves.shape[:2], group.dof), np.nan)
    wide[..., [group.joint_names.index(name) for name in _robot(arm).joint_names]] = curves
    return wide


@lru_cache(maxsize=4)
def _of_the_robot(scene: Scene, group: Mechanism) -> Scene:
    """Without the obstacles."""
    objects = scene.objects.keys()
    return Scene(
        attached=scene.attached,
        allowed=[pair for pair in scene.allowed if objects.isdisjoint(pair)],
        paddings={
            key: length
            for key, length in scene.paddings.items()
            if not isinstance(key, str) and objects.isdisjoint(key)
        },
        joint_states={k: x for k, x in scene.joint_states.items() if k not in group.joint_names},
    )
