"""Between arrays and messages. Every number passes float(): an int would arrive corrupted."""

from array import array
from collections.abc import Sequence

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Pose, Quaternion, Transform, Vector3
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ..checks import Array, numbers
from ..errors import InputError
from ..execution.tracking.joints import MOST_NAMES
from ..geometry.poses import pose_from_quaternion, quaternion_of
from ..motion.trajectory import Trajectory

BOX, SPHERE, CYLINDER, CONE = range(1, 5)  # the types of shape_msgs/SolidPrimitive
DIMENSIONS = {BOX: 3, SPHERE: 1, CYLINDER: 2, CONE: 2}


def vector_of(message: Point | Vector3 | Quaternion) -> tuple[float, float, float]:
    return message.x, message.y, message.z


def matrix_of(pose: Pose, oriented: bool = True) -> Array:
    q = pose.orientation
    return pose_from_quaternion(
        vector_of(pose.position), (*vector_of(q), q.w) if oriented else (0, 0, 0, 1)
    )


def matrix_of_transform(transform: Transform) -> Array:
    q = transform.rotation
    return pose_from_quaternion(vector_of(transform.translation), (*vector_of(q), q.w))


def point_message(point: Array | Sequence[float]) -> Point:
    return Point(x=float(point[0]), y=float(point[1]), z=float(point[2]))


def pose_message(matrix: Array) -> Pose:
    x, y, z, w = quaternion_of(matrix).tolist()
    return Pose(position=point_message(matrix[:3, 3]), orientation=Quaternion(x=x, y=y, z=z, w=w))


def seconds(time: Time | Duration) -> float:
    return float(time.sec + 1e-9 * time.nanosec)


def time_message(time: float) -> Time:
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def positions_of(state: JointState) -> dict[str, float]:
    """The values of a JointState in a request, by name."""
    if len(state.name) != len(state.position) or len(state.name) > MOST_NAMES:
        raise InputError(
            f"the joint state has {len(state.name)} names and {len(state.position)} positions; "
            f"it needs as many of each, and at most {MOST_NAMES}"
        )
    pairs = zip(state.name, state.position, strict=True)
    return {name: float(numbers(value, f"the position of {name}", ())) for name, value in pairs}


def trajectory_message(
    names: Sequence[str], trajectory: Trajectory, spare: list[JointTrajectoryPoint] | None = None
) -> JointTrajectory:
    """With a zero stamp, which means "now" on whatever clock the controller runs.

    Making points takes longer than planning, so a list of `spare` ones is filled again.
    """
    dof, spare = len(names), [] if spare is None else spare
    spare += [JointTrajectoryPoint() for _ in range(len(trajectory) - len(spare))]
    q, v, a = (
        array("d", values.tobytes())
        for values in (trajectory.positions, trajectory.velocities, trajectory.accelerations)
    )
    for i, time in enumerate((trajectory.times * 1e9).round().astype(int).tolist()):
        point, row = spare[i], slice(i * dof, (i + 1) * dof)
        point.positions, point.velocities, point.accelerations = q[row], v[row], a[row]
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(time, 10**9)
    return JointTrajectory(joint_names=list(names), points=spare[: len(trajectory)])
