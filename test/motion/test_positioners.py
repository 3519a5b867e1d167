import numpy as np
import pytest

import kinematics_node as kn
from benchmarks.judge import Judge
from kinematics_node.description.sources import resolved
from kinematics_node.geometry import pose_from_rpy

from ..support import assert_sound_trajectory

TABLE = """<link name="plate"/><joint name="turntable" type="continuous"><parent link="cell"/>
<child link="plate"/><origin xyz="-0.6 0.85 0.1"/><axis xyz="0 0 1"/>
<limit velocity="1.5" effort="9"/></joint></robot>"""
RING = [
    pose_from_rpy((0.3 * np.cos(x), 0.3 * np.sin(x), 0.1), (np.pi, 0, x))
    for x in np.linspace(-np.pi / 2, 1.5 * np.pi, 73)
]


@pytest.fixture
def file(tmp_path):
    text = resolved({"robot.file": "twin_ur5e"})["robot_description"]
    (file := tmp_path / "cell.urdf").write_text(text.replace("</robot>", TABLE))
    return file


def test_a_ring_beyond_the_arms_reach_is_welded_as_the_table_turns_above_a_floor(file):
    arm = kn.load(file, "cell", "left_tool0")
    plate = arm.internal.tree.pose("cell", "plate", {})
    assert kn.plan_path(arm, plate @ RING, goal="axis").status == "unreachable"
    objects = {"floor": kn.Plane((0, 0, -0.01)), "post": kn.Cylinder(0.03, 0.5, (-0.3, 0.6, 0.25))}
    both = arm.relative_to("plate")
    plan = kn.plan_path(both, RING, goal="axis", scene=kn.Scene(objects))
    assert both.joint_names == ("turntable", *arm.joint_names)
    assert_sound_trajectory(plan.trajectory, both.limits)
    q = plan.trajectory.positions
    assert np.ptp(q[:, 0]) > 2
    on_plate = [
        np.linalg.solve(plate @ pose_from_rpy((0, 0, 0), (0, 0, row[0])), arm.fk(row[1:]))
        for row in q
    ]
    np.testing.assert_allclose(np.linalg.norm(np.array(on_plate)[:, :2, 3], axis=1), 0.3, atol=6e-4)
    judge = Judge(file, None, "cell")
    judge.place(objects)
    for row in q[::5]:
        judged = dict(zip(arm.joint_names, row[1:], strict=True))
        whole = np.array(
            [
                x
                for name in list(judge.model.names)[1:]
                for x in ([1.0, 0.0] if name == "turntable" else [judged.get(name, 0.0)])
            ]
        )
        assert min(d for (a, _), d in judge.distances(whole).items() if a.startswith("left")) > 0
    still = [both.clearance(np.append(x, q[0, 1:]), kn.Scene(objects)).distance for x in (0, 2)]
    assert still[0] == pytest.approx(still[1])


def test_the_command_takes_the_frame_and_a_link_of_the_arm_is_refused(file, run):
    with open("ring.csv", "w") as table:
        table.write("x,y,z,roll,pitch,yaw\n0,-0.3,0.1,180,0,0\n0.3,0,0.1,180,0,0\n")
    line = "path --base cell --tip left_tool0 --degrees --relative-to"
    code, out, _ = run(line, "plate", file, "ring.csv")
    assert (code, out.split(",")[1]) == (0, "turntable")
    code, _, error = run(line, "left_forearm", file, "ring.csv")
    assert (code, "of the arm itself moves 'left_forearm'" in error) == (2, True)
