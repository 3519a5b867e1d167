"""Keeping a continuous stream of targets on one branch of the inverse kinematics.

A shadow of the arm follows the stream with no regard to the limits. The arm goes where the shadow
does while it may, and otherwise holds. So it neither flips at a limit, nor unwinds when the target
has turned so far past one that the short way leads back.
"""

import math
from dataclasses import replace

import numpy as np

from ..checks import Array
from ..model.limits import Limits
from ..model.results import Ranked, Status, first_only, withheld
from ..motion.plan import Planner
from ..robots.chain_mechanism import ChainMechanism
from ..selection.filters import NEAR
from ..selection.free import free_of

# In rad or reaches.
_SAME_BRANCH = 0.05  # Two branches are this near only where they meet.
_SMALL_MOVE = 0.2  # of a joint, beyond what the tip's step explains
_SMALL_STEP = 0.1  # of the tip
_FARTHEST_RETURN = 1.0  # of the tip, from where the branch ended to where the stream comes back
_GAIN = 5.0  # a joint's move over the tip's, at most, away from singularities
_HOLDS = "The arm holds until the stream comes back, pauses or jumps"


class Branch:
    """Starts at the joint configuration that was chosen for a stream's first target."""

    def __init__(self, q: Array) -> None:
        self._held = self._shadow = q
        self._holding = False

    def follow(self, planner: Planner, pose: Array, seed: Array) -> Ranked:
        """The one solution on this branch, or none and the reason. The arm is now at `seed`."""
        planner = planner.for_streams
        best = self._on_branch(replace(planner, scene=None) if planner.scene else planner, pose)
        if planner.scene:
            best = self._free(planner, pose, best)
        if not len(best) or not planner.selection.max_travel:
            return best
        most = np.broadcast_to(planner.selection.max_travel, len(seed))
        if (far := np.abs(best.q[0] - seed) > most).any():
            name = planner.robot.joint_names[far.argmax()]
            reason = f"too far to travel: {name} may move by {most[far.argmax()]:.4g}. {_HOLDS}"
            return withheld(best, Status.TOO_FAR, reason)
        return best

    def _free(self, planner: Planner, pose: Array, best: Ranked) -> Ranked:
        """A redundant arm may yield to an obstacle, by a small move along its self-motion."""
        free = free_of(best, planner.checker, pose)
        if free.status != Status.COLLISION:
            return free
        if best.sampled:
            other = planner.exactly().solve(pose, best.q[0])
            if len(other) and planner.robot.separation(other.q[0], best.q[0]) <= _SMALL_MOVE:
                self._held = self._shadow = other.q[0]
                return first_only(other)
        contact = planner.checker.cause(best.q[0], pose)
        return withheld(free, Status.COLLISION, f"on the arm's branch, {contact}. {_HOLDS}")

    def _on_branch(self, planner: Planner, pose: Array) -> Ranked:
        exact = planner.exactly()
        best = exact.solve(pose, self._held)
        separation = planner.robot.separation
        if self._holding or not len(best) or separation(best.q[0], self._held) > _SAME_BRANCH:
            best = self._by_shadow(exact, pose, best)
        if not len(best) and planner.options.get("approximate"):
            robot, room = planner.robot, NEAR * planner.robot.units
            bounds = np.clip([self._held - room, self._held + room], *_range(planner))
            best = replace(planner, robot=robot.with_limits(Limits(*bounds))).solve(
                pose, self._held
            )
        self._holding = best.status != Status.OK
        if len(best):
            self._held = best.q[0]
            self._shadow = self._held if best.status == Status.OK else self._shadow
        return first_only(best)

    def _by_shadow(self, planner: Planner, pose: Array, best: Ranked) -> Ranked:
        # A redundant arm can also flip without moving its tip, along its self-motion.
        if best.sampled and len(best):
            tip_step = _SAME_BRANCH if self._holding else _miss(planner, self._held, pose)
            joint_step = planner.robot.separation(best.q[0], self._held)
            if joint_step <= _SMALL_MOVE + _GAIN * tip_step:
                return best
        unlimited = planner.robot.with_limits(Limits(-np.inf, np.inf))
        free = replace(planner, robot=unlimited).solve(
            pose, self._shadow, singularity="off", max_travel=None
        )
        if not len(free):
            return best
        shadow = free.q[0]
        if not _continues(planner, self._shadow, shadow, pose):
            reason = f"out of reach of the arm's present branch. {_HOLDS}"
            return withheld(best, Status.UNREACHABLE, reason)
        if not free.sampled:  # A redundant arm's shadow would drift off for good.
            self._shadow, best = shadow, planner.solve(pose, shadow)
            step = planner.robot.separation(best.q[0], shadow) if len(best) else math.inf
            if step <= _SAME_BRANCH or (free.singular[0] and step <= NEAR):
                return best
        lower, upper = _range(planner)
        excess = np.maximum(lower - shadow, shadow - upper) / planner.robot.units
        if excess[joint := excess.argmax()] > 0:
            side, limit = ("upper", upper) if shadow[joint] > upper[joint] else ("lower", lower)
            cause = f"{planner.robot.joint_names[joint]} would pass its {side} limit"
            reason = f"{cause} of {limit[joint]:.4g}. {_HOLDS}"
            return withheld(best, Status.OUTSIDE_LIMITS, reason)
        if not len(best):
            return best
        if best.sampled:
            return withheld(best, Status.TOO_FAR, f"the arm would have to swing round. {_HOLDS}")
        return withheld(best, Status.SINGULAR, f"the arm's branch is singular here. {_HOLDS}")


def _range(planner: Planner) -> tuple[Array, Array]:
    return planner.robot.limits.lower, planner.robot.limits.upper


def _miss(planner: Planner, q: Array, pose: Array) -> float:
    shift, turn = planner.errors(q, pose)
    return math.hypot(shift / planner.robot.reach, turn)


def _continues(planner: Planner, start: Array, end: Array, pose: Array) -> bool:
    """Whether a solution lies on the start's branch: on the way to another, the tip swings out."""
    step = planner.robot.separation(start, end)
    if step <= _SMALL_MOVE or not isinstance(planner.robot, ChainMechanism):
        return True  # A leg's working modes end only together.
    direct, *on_the_way = (_miss(planner, q, pose) for q in np.linspace(start, end, 7)[:-1])
    return direct <= _FARTHEST_RETURN and max(on_the_way) <= direct + _SMALL_STEP
