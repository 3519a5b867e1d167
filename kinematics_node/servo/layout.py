"""What the servo's kernels are given, and what they keep from one period to the next.

Lengths are in reaches, and a twist is six numbers: the tip's velocity, and its rate of turning.
"""

from typing import NamedTuple

from ..checks import Array
from ..kernels.jit import FLOAT, INT, reads, record, writes

# Rows of `Arm.joints`. FREE is 0 for a locked joint, and REST is where spare joints are drawn to.
LOWER, UPPER, VELOCITY, ACCELERATION, JERK, FREE, REST, UNIT = range(8)
# Rows of a state.
Q, V, A = range(3)
# What is asked for.
HALT, JOG, TWIST, TIP_TWIST, POSE = range(5)
# What holds the arm back. Those from RATES on come with the index of a joint, or of a pair.
NOTHING, BAD_COMMAND, TOO_FEW_JOINTS, RATES, SINGULARITY, LEAVING, JOINT_LIMIT, OBSTACLE = range(8)
BY_A_CAP = -2  # in place of a joint's index, where the tool's caps bind


class Arm(NamedTuple):
    """Attributes:
    partial: Whether some twists are beyond it in every configuration, or beside its goal.
    redundant: Whether it has joints to spare.
    """

    table: Array
    scale: float
    goal: int
    partial: int
    redundant: int
    period: float
    joints: Array
    tool_speed: float  # and its acceleration: the caps in reaches, or infinity
    tool_acceleration: float


class Cause(NamedTuple):
    kind: int
    subject: int


ARM = record(Arm, reads(2), FLOAT, INT, INT, INT, FLOAT, reads(2), FLOAT, FLOAT)
STATE = writes(2)
