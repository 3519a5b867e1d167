"""coal's distances along a motion, with no padding and no exceptions, and the rules for them."""

import coal
import numpy as np
from scipy.interpolate import BPoly

from benchmarks.judge import Judge, solid
from kinematics_node.collision.linkage import capsules_of, linkage_of

from ..support import SCENES, robot, scene_robot, urdf

HAIR = 1.5e-4  # m; our distance of touching, and coal's own error


class CapsuleJudge:
    """For an arm from a DH table, against the obstacles."""

    def __init__(self, arm, radius=None):
        self._arm, linkage = arm, linkage_of(arm.internal.as_arm(), {})
        capsules = capsules_of(arm.internal.as_arm(), linkage, radius or arm.reach / 40)
        self._links = [
            (name, linkage.links[name].row - 1, shape)
            for name, shapes in capsules.items()
            for shape in shapes
            if linkage.links[name].row
        ]

    def place(self, objects, attached):
        held = [(name, -1, shape) for name, item in attached.items() for shape in item.shapes]
        self._parts = [(*part, solid(part[2])) for part in self._links + held]
        self._objects = [(k, solid(shape), _transform(shape.pose)) for k, shape in objects.items()]

    def distances(self, q):
        frames, found, request = self._arm.internal.serial.frames(q), {}, coal.DistanceRequest()
        for a, frame, shape, body in self._parts:
            pose = _transform(frames[frame] @ shape.pose)
            for b, other, place in self._objects:
                distance = coal.distance(body, pose, other, place, request, coal.DistanceResult())
                found[a, b] = min(found.get((a, b), np.inf), distance)
        return found


def _transform(pose):
    return coal.Transform3s(np.array(pose[:3, :3]), np.array(pose[:3, 3]))


def arm_and_judge(name):
    if name == "panda":
        return scene_robot(name), Judge(SCENES / "panda/panda.urdf", None, "panda_link0")
    if name.endswith(".urdf"):
        return robot(name), Judge(urdf(name), None, "base_link")
    return robot(name), CapsuleJudge(robot(name))


def dense(trajectory, count=300):
    """On SciPy's quintics, most closely at the ends, where things are near."""
    spline = BPoly.from_derivatives(trajectory.times, np.stack(trajectory.columns[1:], axis=1))
    return spline(trajectory.duration * (1 - np.cos(np.linspace(0, np.pi, count))) / 2)


def assert_rules_kept(judge, scene, q):
    """Returns the least distance of any pair."""
    judge.place({name: shape for name, (shape,) in scene.objects.items()}, scene.attached)
    rows = [judge.distances(row) for row in q]
    for names in rows[0]:
        distances = np.array([row[names] for row in rows])
        rule = scene.paddings.get(tuple(sorted(names)), scene.padding)
        rule = -0.001 if frozenset(names) in scene.touching else rule
        assert distances.min() > min(rule, distances[0]) - HAIR, names
        for level in min(rule, 0.0), rule:  # Once out, it stays out.
            out = np.maximum.accumulate(distances) > level + 3 * HAIR
            assert (distances[out] > level - HAIR).all(), names
    return min(min(row.values()) for row in rows)
