"""The real node against a real Gazebo server, each test in a partition of its own."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import gazebo
from kinematics_node.harness.processes import GAZEBO, Harness

from ..support import robot, urdf
from .support import UR, Q, standing

pytestmark = pytest.mark.skipif(bool(gazebo.absence()), reason=gazebo.absence())


def servers(harness):
    """The Gazebo processes of a harness's partition."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            ours = harness.partition.encode() in (process / "environ").read_bytes()
            if ours and b"sim\0-s" in (process / "cmdline").read_bytes().replace(b" ", b"\0"):
                found.append(int(process.name))
        except OSError:
            pass
    return found


def simulator(harness, name="ur5e", **values):
    words = [*gazebo.parameters(name, **values), "-r", f"/clock:={harness.namespace}/clock"]
    return harness.start(GAZEBO, *words, stderr=subprocess.PIPE, text=True)


def ready(process):
    assert any("Ready" in line for line in process.stderr)
    return process


SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in ("ur5e.urdf", "robinson_6a")]


@pytest.mark.parametrize("name", ["ursula", "franka_panda.urdf", *SLOW])
def test_it_tracks(name):
    robot(name)
    tracked = gazebo.tracked(name)
    assert tracked.jolt < 1e-3
    assert tracked.during < 5e-3
    assert tracked.tip < 1e-3
    assert tracked.after_step < 1e-3
    assert tracked.repeated < 1.1


def test_two_arms_share_a_world(harness):
    with Harness() as other:
        other.partition = harness.partition
        for each, y in (harness, 0.0), (other, 3.0):
            values = {"simulation.start": Q.tolist(), "simulation.xyz": [0.0, y, 0.0]}
            gazebo.started(
                each,
                "ur5e",
                **values | gazebo.CROWDED,
                **{"motion.controller": "arm"} if y else {},
                use_sim_time=False,
            )
        for each in harness, other:
            each.connect(controller=True)
        gazebo.require_arrival(other, other.send(UR.fk(Q + 0.3)))
        assert np.allclose(standing(other), Q + 0.3, atol=1e-3)
        assert np.allclose(standing(harness), Q, atol=1e-3)
        assert len(set(map(os.getsid, servers(harness)))) == 1


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(harness, how):
    process = ready(simulator(harness))
    assert servers(harness)
    process.send_signal(how)
    assert process.wait(20) == (0 if how == signal.SIGINT else -how)
    harness.processes.remove(process)  # only now, or a survivor would slow every later test
    harness.wait(lambda: not servers(harness), "Gazebo to end")


def test_it_fails_loudly_when_gazebo_dies(harness):
    process = ready(simulator(harness))
    os.killpg(os.getpgid(servers(harness)[0]), signal.SIGKILL)
    assert "Gazebo has ended" in process.communicate(timeout=20)[1]
    assert process.returncode


@pytest.mark.parametrize(("damage", "words"), [("unlink", "is missing"), ("truncate", "damaged")])
def test_it_fails_loudly_without_a_mesh(harness, tmp_path, damage, words):
    shutil.copy(urdf("ur5e.urdf"), tmp_path)
    shutil.copytree(urdf("ur5e.urdf").parent / "ur_description", tmp_path / "ur_description")
    mesh = next(tmp_path.rglob("forearm.stl"))
    mesh.unlink() if damage == "unlink" else mesh.write_bytes(mesh.read_bytes()[:5000])
    process = simulator(harness, str(tmp_path / "ur5e.urdf"))
    errors = process.communicate(timeout=60)[1]
    assert process.returncode
    assert f"forearm.stl {'is ' * (words == 'damaged')}{words}" in errors


def test_it_fails_loudly_when_the_model_does_not_spawn(harness, tmp_path):
    world = """<sdf version="1.9"><world name="taken"><model name="{}"><static>true</static>
      <link name="a"/></model></world></sdf>"""
    (tmp_path / "world.sdf").write_text(world.format(harness.partition))
    process = simulator(harness, **{"simulation.world": str(tmp_path / "world.sdf")})
    assert "did not spawn" in process.communicate(timeout=120)[1]
    assert process.returncode


@pytest.mark.parametrize("checking", [True, False])
def test_the_contact_sensor_sounds_only_when_checking_is_off(harness, checking):
    arm, goal = robot("ur5e.urdf"), Q + np.eye(6)[0]
    values = {"simulation.start": Q.tolist(), "planning.check_collisions": checking}
    values["planning.objects.post.box"], values["selection.max_travel"] = [0.06, 0.06, 0.2], 1.5
    values["planning.objects.post.xyz"] = arm.fk((Q + goal) / 2)[:3, 3].tolist()
    gazebo.started(harness, "ur5e.urdf", **values)
    harness.connect(controller=True)
    witness, stamp = gazebo.Witness(harness, arm.tip_link), harness.send(arm.fk(goal))
    if checking:
        gazebo.require_arrival(harness, stamp)
        assert not witness.contacts
    else:
        assert "obstacles" in str(harness.wait(lambda: witness.contacts, "a contact", 60)[0])


def test_the_demo_arrives():
    command = [sys.executable, "-m", "kinematics_node.ros.demo", "--gazebo"]
    unseen = {k: v for k, v in os.environ.items() if not k.endswith("DISPLAY")}
    done = subprocess.run(command, capture_output=True, text=True, env=unseen)
    assert "The arm reached every target" in done.stdout, done.stdout + done.stderr
    assert "  0 of" in done.stdout
