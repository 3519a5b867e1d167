"""The geometry of a serial chain: F0 Z1 F1 Z2 ... Zm Fm.

Each F is a fixed link and each Z a motion on the local z axis. A variable q turns its Z by
turn * q and raises it by slide * q + lift * sin(q / 2). A revolute joint only turns, a prismatic
one only slides, an A-pair turns and lifts, and a mimic joint shares another's variable.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..checks import Array, frozen
from ..geometry.poses import inverse, screw
from .turns import open_box

MOST_JOINTS = 32
# Columns of `Serial.table`, after the twelve of a link's frame.
VARIABLE, TURN, SLIDE, LIFT, COLUMNS = range(12, 17)

_FLIP = np.diag([1.0, -1.0, -1.0, 1.0])  # a half turn about x, which reverses z
_LONGEST_PERIOD = 8  # turns; a mimic joint geared finer than this counts as never repeating
_FAR_OUT = 2.0  # times the least reach that a chain of the same axes can have
_EXACT_RATIO = 1e-14  # by which a gear ratio may differ from a fraction, in rounding


@dataclass(frozen=True)
class Joint:
    variable: int
    turn: float = 0.0
    slide: float = 0.0
    lift: float = 0.0

    def motion(self, q: float) -> Array:
        return screw(2, self.turn * q, self.slide * q + self.lift * math.sin(q / 2))


@dataclass(frozen=True, eq=False)
class Serial:
    links: Array
    joints: tuple[Joint, ...]
    scale: float = 0.0  # the length that kernels count in; by default the reach

    def __post_init__(self) -> None:
        object.__setattr__(self, "links", frozen(self.links))
        if not self.scale:
            object.__setattr__(self, "scale", self.reach or 1.0)

    @cached_property
    def reach(self) -> float:
        """No tip lies farther from the first joint, unless a slide takes it there."""
        offsets = np.linalg.norm(self.links[1:, :3, 3], axis=1).sum()
        return float(offsets + sum(abs(joint.lift) for joint in self.joints))

    @cached_property
    def dof(self) -> int:
        return 1 + max((joint.variable for joint in self.joints), default=-1)

    @cached_property
    def kinds(self) -> str:
        """A letter for each variable: R, P, A, or M where it moves more than one joint."""
        return "".join(_kind(self._driven(variable)) for variable in range(self.dof))

    @cached_property
    def periods(self) -> Array:
        """After how much each variable repeats the posture; 0 where it never does."""
        return frozen([_period(self._driven(variable)) for variable in range(self.dof)])

    @cached_property
    def units(self) -> Array:
        """What kernels count each variable in: radians, or the scale for a length."""
        turns = [any(joint.turn for joint in self._driven(v)) for v in range(self.dof)]
        return frozen(np.where(turns, 1.0, self.scale))

    @cached_property
    def table(self) -> Array:
        """The chain as kernels read it: a row for each link and the joint after it."""
        table = np.zeros((len(self.links), COLUMNS))
        table[:, :12] = self.links[:, :3].transpose(0, 2, 1).reshape(-1, 12)
        table[:, 9:12] /= self.scale
        for row, joint in zip(table, self.joints, strict=False):
            slide = joint.slide * self.units[joint.variable] / self.scale
            row[VARIABLE:] = joint.variable, joint.turn, slide, joint.lift / self.scale
        return frozen(table)

    @cached_property
    def box(self) -> Array:
        return frozen(open_box(self.periods))

    def frames(self, q: Array) -> Array:
        """The frame of each joint after its motion, and last the tip."""
        frames, frame = [], self.links[0]
        for joint, link in zip(self.joints, self.links[1:], strict=True):
            frames.append(frame @ joint.motion(q[joint.variable]))
            frame = frames[-1] @ link
        return np.array([*frames, frame])

    def reversed(self) -> "Serial":
        """From tip to base. Each variable keeps its value, and their order is reversed."""
        links = [_FLIP @ inverse(link) @ _FLIP for link in self.links[::-1]]
        links[0], links[-1] = _FLIP @ links[0], links[-1] @ _FLIP
        joints = [replace(j, variable=self.dof - 1 - j.variable) for j in self.joints[::-1]]
        return Serial(np.array(links), tuple(joints), self.scale)

    def locked(self, values: Mapping[int, float]) -> "Serial":
        """Without the variables that are held at the given values."""
        free = [variable for variable in range(self.dof) if variable not in values]
        links, joints = [self.links[0]], []
        for joint, link in zip(self.joints, self.links[1:], strict=True):
            if joint.variable in values:
                links[-1] = links[-1] @ joint.motion(values[joint.variable]) @ link
            else:
                joints.append(replace(joint, variable=free.index(joint.variable)))
                links.append(link)
        return Serial(np.array(links), tuple(joints), self.scale)

    def with_tool(self, tool: Array) -> "Serial":
        return Serial(np.array([*self.links[:-1], self.links[-1] @ tool]), self.joints, self.scale)

    def compacted(self) -> "Serial":
        """The same chain, with no joint's frame far out along its axis.

        The common normal of two axes that are all but parallel lies far away, so a calibrated DH
        table goes out to it and back. That is no part of the arm, and must not count as its reach.
        """
        tightest = self._slid(0.0)
        return self._slid(_FAR_OUT * tightest.reach) if tightest.reach else self

    def _slid(self, beyond: float) -> "Serial":
        """Each frame farther than that from the foot of the one before it goes to that foot."""
        links = self.links.copy()
        for i in range(1, len(self.joints)):
            if abs(height := float(links[i, :3, 2] @ links[i, :3, 3])) > beyond:
                links[i], links[i + 1] = (
                    links[i] @ screw(2, 0, -height),
                    screw(2, 0, height) @ links[i + 1],
                )
        return Serial(links, self.joints)

    def scaled(self, factor: float) -> "Serial":
        """In another unit of length."""
        links = self.links.copy()
        links[:, :3, 3] *= factor
        return Serial(links, tuple(replace(j, lift=j.lift * factor) for j in self.joints))

    def with_hinge(self, frame: Array) -> "Serial":
        """With one more revolute joint at the end, on the z axis of a frame fixed to the tip."""
        links = np.array([*self.with_tool(frame).links, inverse(frame)])
        return Serial(links, (*self.joints, Joint(self.dof, turn=1.0)), self.scale)

    def _driven(self, variable: int) -> list[Joint]:
        return [joint for joint in self.joints if joint.variable == variable]


def _kind(joints: list[Joint]) -> str:
    if len(joints) > 1 or joints[0].turn not in (0, 1):
        return "M"
    return "A" if joints[0].lift else "R" if joints[0].turn else "P"


def _period(joints: list[Joint]) -> float:
    if any(joint.slide for joint in joints):
        return 0.0
    turns = 2 if any(joint.lift for joint in joints) else 1
    for joint in joints:
        ratio = Fraction(joint.turn).limit_denominator(_LONGEST_PERIOD)
        if abs(ratio - joint.turn) > _EXACT_RATIO:
            return 0.0
        turns = math.lcm(turns, ratio.denominator)
    return 2 * math.pi * turns
