"""Other solvers, each set up for the same arm as ours."""

import importlib
import os
import tempfile
import time
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

import kinematics_node as kn
from kinematics_node.geometry.poses import z_along
from kinematics_node.model.serial import Joint, Serial

# ssik's prebuilt arms that have no closed form, one of each design.
SSIK_GENERAL = (
    "fanuc.crx10ial_ik",
    "doosan.m0609_ik",
    "kinova.gen3_lite_ik",
    "kinova.jaco2_ik",
    "ufactory.xarm6_ik",
    "agilex.piper_ik",
    "i2rt.yam_ik",
    "i2rt.big_yam_ik",
    "doosan.m1013_ik",
    "fanuc.crx3ia_ik",
    "fanuc.crx30ia_ik",
)
SSIK_SEVEN = (
    "franka.panda_ik",
    "franka.fr3_ik",
    "kuka.iiwa14_ik",
    "kinova.gen3_ik",
    "flexiv.rizon4_ik",
    "ufactory.xarm7_ik",
    "kassow.kr810_ik",
)
SSIK_FOR = {
    "ur5e.urdf": "universal_robots.ur5e_ik",
    "puma560": "unimation.puma560_ik",
    "kuka_kr6r900.urdf": "kuka.kr6_r900_ik",
    "fanuc_crx10ial.urdf": "fanuc.crx10ial_ik",
    "doosan_m0609.urdf": "doosan.m0609_ik",
    "kinova_gen3_lite.urdf": "kinova.gen3_lite_ik",
    "kinova_jaco2.urdf": "kinova.jaco2_ik",
}


def ssik_prebuilt(name):
    """One of ssik's modules, and our chain with exactly its geometry."""
    module = importlib.import_module(f"ssik.prebuilt.{name}")
    links = [np.eye(4)]
    for joint in module._KB.joints:  # noqa: SLF001  ssik has no public way to its geometry.
        frame = z_along(np.array(joint.axis, dtype=float))
        links[-1] = links[-1] @ joint.T_left @ frame
        links.append(frame.T @ joint.T_right)
    joints = tuple(Joint(i, turn=1.0) for i in range(len(links) - 1))
    return module, kn.Chain(Serial(np.array(links), joints), name=name)


def ssik_limited(name):
    """As `ssik_prebuilt`, with the ranges of its joints."""
    module, arm = ssik_prebuilt(name)
    ranges = [joint.limits or (-np.inf, np.inf) for joint in module._KB.joints]  # noqa: SLF001
    return module, arm.with_limits(ranges)


def ssik_postures(module, pose):
    return np.array([found.q for found in module.solve(pose, respect_limits=False)]).reshape(-1, 6)


def eaik_robot(arm):
    """EAIK's solver for a 6R arm, or None if it has no decomposition for it."""
    from eaik.IK_Homogeneous import HomogeneousRobot

    if arm.internal.serial.kinds != "RRRRRR":
        return None
    robot = HomogeneousRobot(arm.internal.serial.frames(np.zeros(6)))
    return robot if robot.hasKnownDecomposition() else None


def newton_postures(arm, pose, starts, iterations=40):
    """Many-start damped Newton in plain NumPy. It shares only `fk` and `jacobian` with us."""
    q, weights = starts.copy(), np.array([1 / arm.reach] * 3 + [1] * 3)
    for _ in range(iterations):
        tips = arm.fk(q)
        turn = Rotation.from_matrix(pose[:3, :3] @ tips[:, :3, :3].transpose(0, 2, 1)).as_rotvec()
        error = np.hstack([pose[:3, 3] - tips[:, :3, 3], turn]) * weights
        size = np.linalg.norm(error, axis=1)
        j = arm.jacobian(q) * weights[:, None]
        normal = j @ j.transpose(0, 2, 1) + (0.1 * size**2 + 1e-14)[:, None, None] * np.eye(6)
        q += (j.transpose(0, 2, 1) @ np.linalg.solve(normal, error[..., None]))[..., 0]
    return q[size < 1e-13]


def trac_ik(name, arm):
    """TRAC-IK at its defaults, from mid-range. It takes a position and a quaternion."""
    import pytracik

    from . import arms

    text, seed = (arms.URDF / name).read_text(), np.array(arm.internal.seed(None))
    solver = pytracik.TRAC_IK(*arms.ENDS[name], text, 0.005, 1e-5, pytracik.SolveType.Speed)
    pytracik.set_joint_limits(solver, *np.clip([arm.limits.lower, arm.limits.upper], -1e3, 1e3))

    def solve(target):
        result = pytracik.ik(solver, seed, *target)
        return result[1:] if result[0] >= 0 else None

    return solve


def optik_for(name):
    """OptIK on one thread, as exact as we are. It takes a pose as nested lists, and a seed."""
    import optik

    from . import arms

    urdf = ElementTree.parse(arms.URDF / name)
    for joint in urdf.iterfind("joint[@type='continuous']"):  # which OptIK does not know
        joint.set("type", "revolute")
        joint.find("limit").attrib |= {"lower": str(-3 * np.pi), "upper": str(3 * np.pi)}
    with tempfile.NamedTemporaryFile(suffix=".urdf") as file:
        urdf.write(file.name)
        robot = optik.Robot.from_urdf_file(file.name, *arms.ENDS[name])
    robot.set_parallelism(1)
    config = optik.SolverConfig(tol_f=1e-10)

    def solve(pose, seed):
        result = robot.ik(config, pose, seed)
        return result and np.array(result[0])

    return solve


def ssik_set_up(a, alpha, d, pose):
    """Seconds until ssik's first answer for an arm that it has not seen."""
    import ssik

    os.environ["SSIK_DERIVATION_CACHE"] = "off"  # or it would have seen the arm in an earlier run
    began = time.perf_counter()
    ssik.Manipulator.from_dh(alpha, a, d).solve(pose)
    return time.perf_counter() - began
