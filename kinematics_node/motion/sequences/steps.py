"""The steps of a sequence, and what the taking and the leaving of an object do to a scene."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from numpy.typing import ArrayLike

from ...checks import Array, one_of, positive
from ...collision.scene import Attached, Scene
from ...errors import InputError, shown
from ...geometry.poses import inverse
from ...robots.mechanism import Mechanism
from ..cartesian.polyline import Arc
from ..goals import JointGoal
from ..pace import Pace


@dataclass(frozen=True, eq=False)
class _Motion:
    goal: ArrayLike | Mapping[str, float] | str | Arc | JointGoal
    blend: float = 0.0
    pace: Pace | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "blend", positive(self.blend, "blend", zero=True))
        if not isinstance(self.pace, Pace | None):
            raise InputError(f"pace must be a Pace, not {shown(self.pace)}")


class Move(_Motion):
    """A free move, which goes round what is in its way.

    Attributes:
        goal: A 4x4 pose, or (N, 4, 4) poses of which any will do; or a goal of `plan_joint_move`.
        blend: The radius about its end within which the next motion may begin.
        pace: In place of the sequence's.

    Example:
        >>> gently = kn.Move("home", pace=kn.Pace(velocity_scale=0.2))
    """


class DirectMove(Move):
    """A move that fails where another would go round."""


class Line(_Motion):
    """A straight line of the tool to a 4x4 pose, or to any of (N, 4, 4); or an `Arc`.

    Its `blend` and its `pace` are as for a `Move`.

    Example:
        >>> down = kn.Line(kn.geometry.pose_from_rpy((0.4, 0, 0.1), (np.pi, 0, 0)), blend=0.01)
    """


@dataclass(frozen=True)
class Take:
    """From now on the scene's object of this name moves with the tool, where it now lies to that.

    It may touch the `touch_links`, such as a gripper's fingers. Its `mass` is in kilograms.

    Example:
        >>> steps = [kn.Take("can", mass=0.4), kn.Move("home"), kn.Leave("can")]
    """

    name: str
    touch_links: Sequence[str] = field(default=())
    mass: float = 0.0


@dataclass(frozen=True)
class Leave:
    """The held object of this name becomes an obstacle, where it now is.

    Example:
        >>> steps = [kn.Take("can"), kn.Move("home"), kn.Leave("can")]
    """

    name: str


def handled(robot: Mechanism, scene: Scene, step: Take | Leave, q: Array) -> Scene:
    """The scene after a step, at some joint values."""
    objects, held, tip = dict(scene.objects), dict(scene.attached), robot.fk(q)
    if isinstance(step, Take):
        one_of(step.name, "the object to take", list(objects))
        shapes = [shape.moved(inverse(tip)) for shape in objects.pop(step.name)]
        held[step.name] = Attached(robot.tip_link, shapes, step.touch_links, step.mass)
    else:
        one_of(step.name, "the object to leave", list(held))
        if (item := held.pop(step.name)).link != robot.tip_link:
            raise InputError(
                f"{step.name!r} is held by {item.link!r}, and not by {robot.tip_link!r}"
            )
        objects[step.name] = tuple(shape.moved(tip) for shape in item.shapes)
    return replace(scene, objects=objects, attached=held)
