import numpy as np
import pytest
from scipy.spatial import cKDTree

import kinematics_node as kn
from benchmarks.sensing import CAMERA, XYZ, image, known_for, robot_shapes
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.sensing.clouds import Field, Layout, positions
from kinematics_node.sensing.sensor import Sensor, reach_of
from kinematics_node.sensing.watch import Cloud, Past, Watch

from ..support import scene_robot

ARM = kn.load("twin_ur5e")
HOME = ARM.named["home"]
FLOOR = kn.Box((2.4, 2.0, 0.02), (0, 0, -0.011))
SMALL = 320, 240


def seen_by(sensor, shapes, q=HOME, scene=None, camera=CAMERA, arm=ARM):
    xyz = image([*shapes, *robot_shapes(arm, q)], camera, SMALL)
    return sensor.see(xyz, camera, known_for(arm, q, scene), 2.0, True)


def near(points, place, radius):
    return int((np.linalg.norm(points.xyz - place, axis=1) < radius).sum())


@pytest.mark.parametrize(
    ("kind", "order"), [("<f4", "xyz"), (">f4", "zxy"), ("<f8", "yzx"), (">f8", "xyz")]
)
def test_any_layout_reads_alike(kind, order):
    xyz = np.random.default_rng(0).normal(size=(3, 4, 5)).astype(kind)
    xyz[:, 1, 2] = np.nan
    size = np.dtype(kind).itemsize
    offsets = {name: 3 + (size + 1) * order.index(name) for name in "xyz"}
    record = np.dtype(
        {
            "names": list("xyz"),
            "formats": [kind] * 3,
            "offsets": list(offsets.values()),
            "itemsize": 37,
        }
    )
    rows = np.zeros((4, 5), record)
    rows["x"], rows["y"], rows["z"] = xyz
    data = b"".join(row.tobytes() + b"pad" for row in rows)
    fields = [Field("rgb", 0, 6), *(Field(k, x, 7 + (size == 8)) for k, x in offsets.items())]
    found = positions(Layout(4, 5, 37, 5 * 37 + 3, fields, kind[0] == ">"), data)
    np.testing.assert_array_equal(found, xyz.reshape(3, -1))


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        (Layout(1, 4, 12, 48, XYZ[:2]), "no field 'z'"),
        (Layout(1, 5, 12, 60, XYZ), "48 bytes do not hold"),
        (Layout(2, 2, 12, 12, XYZ), "do not hold"),
        (Layout(1, 4, 10, 40, XYZ), "ends after"),
        (Layout(1, 4, 12, 48, [Field("x", 0, 4), *XYZ[1:]]), "no float"),
        (Layout(2**31, 2**31, 12, 48, XYZ), "past the limit"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(layout, words):
    with pytest.raises(kn.InputError, match=words):
        positions(layout, bytes(48))


@pytest.mark.parametrize("resolution", [0.01, 0.02, 0.05])
def test_thinning_covers_every_point_that_is_clear_of_the_robot(resolution):
    random = np.random.default_rng(1)
    xyz = random.uniform((-1, -0.4, 0), (-0.35, 0.4, 0.8), (30_000, 3))
    xyz[::3] = xyz[::3].round(2)  # on the cells' faces
    seen = Sensor(resolution, 0.02).see(xyz.T.copy(), np.eye(4), known_for(ARM, HOME), 2.0, False)
    uncovered = xyz[cKDTree(seen.xyz).query(xyz)[0] > seen.radius]
    assert len(uncovered) > 50
    for point in uncovered[::5]:
        scene = kn.Scene({"point": kn.Sphere(0.0, point)}, self_check=False)
        in_base = np.hypot(point[0] + 0.6, point[1]) < 0.096 and point[2] < 0.121
        assert in_base or ARM.clearance(HOME, scene).distance < 0.02


def test_the_meshes_of_a_robot_leave_nothing_behind():
    arm, q = scene_robot("panda"), np.array([0.3, -0.2, 0.1, -2.0, 0.2, 1.9, 0.5])
    wire = kn.Cylinder(0.002, 0.3, (0.4, -0.3, 0.4))
    seen = seen_by(Sensor(0.02, 0.02), [wire], q, arm=arm)
    assert len(seen.xyz) > 5
    assert np.linalg.norm(seen.xyz[:, :2] - (0.4, -0.3), axis=1).max() < 0.025


def test_known_and_held_objects_are_left_out_so_that_a_part_can_be_grasped():
    part, post = (
        kn.Box((0.05, 0.05, 0.1), (0.0, 0.2, 0.05)),
        kn.Box((0.05, 0.05, 0.4), (0, -0.3, 0.2)),
    )
    cup = kn.Cylinder(0.04, 0.1, (0, 0, 0.05))
    shapes = [FLOOR, part, post, cup.moved(ARM.fk(HOME))]
    scene = kn.Scene(
        {"floor": FLOOR, "part": part}, attached={"cup": kn.Attached("left_tool0", cup)}
    )
    seen = seen_by(Sensor(0.02, 0.02), shapes, scene=scene)
    assert len(seen.xyz) == near(seen, (0, -0.3, 0.2), 0.23) > 40
    grasp = pose_from_rpy((0.0, 0.2, 0.105), (np.pi, 0, 0))
    assert kn.plan_move(
        ARM, grasp, HOME, scene=kn.Scene({**scene.objects, "seen": seen})
    ).trajectory
    unknown = kn.Scene({"seen": seen_by(Sensor(0.02, 0.02), shapes[:3])})
    assert kn.plan_move(ARM, grasp, HOME, scene=unknown).status == "collision"


def test_what_is_hidden_is_remembered_until_the_sensor_sees_past_it():
    sensor, scene, place = Sensor(0.02, 0.02), kn.Scene({"floor": FLOOR}), (-0.2, 0.3, 0.15)
    box = kn.Box((0.03, 0.03, 0.03), place)
    before = near(seen_by(sensor, [FLOOR, box], scene=scene), place, 0.06)
    tip = pose_from_rpy(place + 0.2 * (CAMERA[:3, 3] - place), (np.pi, 0, 0))
    tip[2, 3] -= 0.07
    q = ARM.solve(tip, HOME).q[0]
    assert near(seen_by(Sensor(0.02, 0.02), [FLOOR, box], q, scene), place, 0.06) < before / 2
    assert near(seen_by(sensor, [FLOOR, box], q, scene), place, 0.06) >= before > 5
    away = CAMERA @ pose_from_rpy((0, 0, 0), (0, 1.5, 0))
    assert near(seen_by(sensor, [FLOOR, box], HOME, scene, away), place, 0.06) >= before
    assert not len(seen_by(sensor, [FLOOR], scene=scene).xyz)


def test_nothing_that_the_robot_can_reach_is_cropped():
    for arm in ARM, kn.load("ur5e"), scene_robot("panda"):
        q = np.random.default_rng(0).uniform(arm.limits.lower, arm.limits.upper, (2000, arm.dof))
        joints = len(arm.internal.tree.free_joints) if arm.internal.tree else arm.dof
        reach = reach_of(arm.internal.as_arm(), kn.Scene(padding=0.1), np.zeros(joints))
        farthest = np.linalg.norm(arm.fk(q)[:, :3, 3], axis=1).max()
        assert farthest + 0.1 < reach < 2 * farthest


def test_too_many_cells_are_refused_and_none_is_dropped():
    xyz = np.random.default_rng(0).uniform(-1, 1, (3, 400_000))
    with pytest.raises(kn.InputError, match=r"raise sensing\.resolution"):
        Sensor(0.002, 0.02).see(xyz, np.eye(4), known_for(ARM, HOME), 2.0, False)


def test_the_robot_and_its_load_are_removed_as_they_stood_at_the_stamp():
    past, now, cup = Past(ARM.internal.as_arm()), [0.0], kn.Cylinder(0.04, 0.1, (0, 0, 0.05))
    past.driven = dict.fromkeys(ARM.joint_names, 0.0)
    past.note(0.0, kn.Scene(attached={"cup": kn.Attached("left_tool0", cup)}))
    past.note(100.4, kn.Scene())
    for k in range(60):
        past.joints.add(100 + k / 100, ARM.joint_names, HOME + np.eye(6)[0] * k / 50)
    then = HOME + np.eye(6)[0] * 0.41
    xyz = image([cup.moved(ARM.fk(then)), *robot_shapes(ARM, then)], size=SMALL)
    watch = Watch("camera", Sensor(0.02, 0.02), past, False, lambda: now[0])
    assert "no usable cloud yet" in watch.silence(1.0)
    for stamp, empty in (100.205, True), (100.5, False):
        points = watch.see(Cloud(xyz, CAMERA, stamp, past.positions(stamp), True), 0.0)
        assert (len(points.xyz) == 0) == empty
    with pytest.raises(kn.InputError, match=r"known only from 100\.000"):
        past.positions(99.0)
    assert not watch.silence(1.0)
    now[0] = 1.5
    assert "'camera' has given no usable cloud for 1.5 s" in watch.silence(1.0)
