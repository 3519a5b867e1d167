"""Clouds and octomaps, over real DDS."""

import time
from array import array
from pathlib import Path

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from std_srvs.srv import Empty, Trigger

import kinematics_node as kn
from benchmarks.sensing import CAMERA, image, robot_shapes
from kinematics_node.description.sources import resolved
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.geometry.poses import rpy_of

from ..sensing.test_octomaps import made
from .support import arrive, with_follower

ARM = kn.load("twin_ur5e")
HOME, PLACE = ARM.named["home"], (-0.55, 0.45, 0.25)
TARGET, BOX = pose_from_rpy(PLACE, (np.pi, 0, 0)), kn.Box((0.06, 0.06, 0.06), PLACE)
WALL = kn.Box((0.02, 5.0, 5.0), (-1.7, 0, 0))


class Camera:
    def __init__(self, harness, folder):
        words = [" ".join(map(str, x)) for x in (CAMERA[:3, 3], rpy_of(CAMERA))]
        link = """<link name="eye"/><joint name="eye" type="fixed"><parent link="cell"/>
        <child link="eye"/><origin xyz="{}" rpy="{}"/></joint></robot>""".format(*words)
        text = resolved({"robot.file": "twin_ur5e"})["robot_description"]
        (urdf := folder / "cell.urdf").write_text(text.replace("</robot>", link))
        ends = {"robot__base_link": "cell", "robot__tip_link": "left_tool0"}
        self.harness, self.message = harness, None
        self.publisher = harness.node.create_publisher(PointCloud2, "points", 1)
        harness.node.create_timer(1 / 30, self._publish)
        values = {"sensing__topics": ["points"], "simulation__start": HOME.tolist()}
        with_follower(
            harness, robot__file=str(urdf), robot__limits__velocity=[3.0], **ends, **values
        )

    def show(self, shapes, size=(160, 120)):
        xyz = image(shapes, size=size)
        fields = [
            PointField(name=k, offset=4 * i, datatype=7, count=1) for i, k in enumerate("xyz")
        ]
        message = PointCloud2(height=size[1], width=size[0], fields=fields, point_step=12)
        message.row_step, message.header.frame_id = 12 * size[0], "eye"
        message.data = array("B", xyz.T.astype("<f4").tobytes())
        self.message = message

    def _publish(self):
        if message := self.message:
            message.header.stamp = self.harness.node.get_clock().now().to_msg()
            self.publisher.publish(message)


def answered(harness, status, target=TARGET):
    def ask():
        answer = harness.ask(target)
        return answer if answer["status"] == status else time.sleep(0.05)

    return harness.wait(ask, f"the status {status}")


def test_a_cloud_blocks_is_remembered_and_is_forgotten(harness, tmp_path):
    camera = Camera(harness, tmp_path)
    assert "'points' has given no usable cloud yet" in answered(harness, "no_sensor")["reason"]
    camera.show([WALL, BOX, *robot_shapes(ARM, HOME)])
    assert "points" in answered(harness, "collision")["reason"]
    camera.show([kn.Box((0.01, 0.01, 0.01), (-1.5, -1.0, 0.0))])  # It sees nothing there now.
    time.sleep(0.3)
    assert harness.ask(TARGET)["status"] == "collision"
    harness.call(Empty, "clear_octomap")
    arrive(harness, harness.ask(TARGET))
    camera.message.fields = camera.message.fields[:2]
    assert "no field 'z'" in answered(harness, "no_sensor")["reason"]


def stops_under_clouds(harness, camera):
    """The seconds that each of ten stops takes, and the node's memory, under 640x480 at 30 Hz."""
    camera.show([WALL, kn.Box((2.4, 2.0, 0.02), (0, 0, -0.1))], (640, 480))
    data, camera.message = serialize_message(camera.message), None  # The test must stay quick.
    harness.node.create_timer(1 / 30, lambda: camera.publisher.publish(data))
    pages = Path(f"/proc/{harness.processes[0].pid}/statm")
    sizes, delays = [], []
    for turn in range(10):
        answered(harness, "ok", ARM.fk(HOME + np.eye(6)[0] * (1 + turn % 2)))
        time.sleep(0.6)
        began = time.monotonic()
        assert harness.call(Trigger, "stop").success
        delays.append(time.monotonic() - began)
        sizes.append(int(pages.read_text().split()[1]) * 4096)
    return delays, sizes


@pytest.mark.alone
def test_at_30_hz_memory_stays_flat_and_no_backlog_holds_up_a_stop(harness, tmp_path):
    delays, sizes = stops_under_clouds(harness, Camera(harness, tmp_path))
    assert np.median(delays[-5:]) < 0.25
    assert max(sizes[-3:]) < max(sizes[2:5]) + 40e6


def test_moveits_octomap_is_an_obstacle_until_it_is_cleared(harness, tmp_path):
    srv, msg = (pytest.importorskip(f"moveit_msgs.{name}") for name in ("srv", "msg"))
    with_follower(harness, robot__file="twin_ur5e", simulation__start=HOME.tolist())
    points = np.array(PLACE) + np.random.default_rng(0).uniform(-0.04, 0.04, (50, 3))
    for data, binary in zip(made(tmp_path, points - (0, 0, 1), 0.02), (True, False), strict=False):
        scene = msg.PlanningScene(is_diff=True)
        placed, octomap = scene.world.octomap, scene.world.octomap.octomap
        placed.header.frame_id, placed.origin.position.z = "cell", 1.0
        octomap.id, octomap.binary, octomap.resolution = "OcTree", binary, 0.02
        octomap.data = array("b", data[:-1])
        assert not harness.call(srv.ApplyPlanningScene, "apply_planning_scene", scene=scene).success
        octomap.data = array("b", data)
        assert harness.call(srv.ApplyPlanningScene, "apply_planning_scene", scene=scene).success
        assert "<octomap>" in harness.ask(TARGET)["reason"]
        harness.call(Empty, "clear_octomap")
        assert harness.ask(TARGET)["status"] == "ok"
        arrive(harness, harness.ask(ARM.fk(HOME)))
