import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import kinematics_node as kn
from kinematics_node.geometry import rpy_of

from ..support import ELBOW_UP, gaps, robot, urdf


def test_help_needs_no_numba_and_the_library_no_ros():
    script = (
        "import sys, kinematics_node.cli as cli; cli.parse(['info'])\n"
        "assert 'numpy' not in sys.modules\n"
        "import kinematics_node as kn; [getattr(kn, name) for name in kn.__all__]\n"
        "assert not {'rclpy', 'matplotlib', 'sympy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_interrupt_ends_a_command_even_where_python_drops_exceptions():
    script = (
        "import signal, sys, time, kinematics_node.cli as cli\n"
        "from importlib import import_module\n"
        "class Litter:\n"
        "    def __del__(self): signal.raise_signal(signal.SIGTERM)\n"
        "def slow(options): Litter(); time.sleep(600)\n"
        "import_module('kinematics_node.cli.compiling').compile = slow\n"
        "sys.exit(cli.run())"
    )
    command = [sys.executable, "-c", script, "compile"]
    done = subprocess.run(command, capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (130, b"kinematics: interrupted\n")


def test_info(run):
    assert "hexapod" in run("info")[1]
    facts = json.loads(run("info puma560 --json --degrees")[1])
    assert facts["most_postures"] == 8
    assert "intersect" in facts["special_axes"][0]
    assert facts["joints"][0]["upper"] == pytest.approx(160)
    assert "most assembly modes: 40" in run("info hexapod")[1]


def test_fk_and_ik_agree_and_take_negative_numbers(run):
    (pose,) = json.loads(run("fk ur5e --degrees --json 0 -7e1 80 -100 -90. 0")[1])["poses"]
    assert np.allclose(pose["matrix"], robot("ur5e").fk(ELBOW_UP))
    code, out, _ = run("ik ur5e --json --degrees --xyz", *pose["xyz"], "--rpy", *pose["rpy"])
    q = np.radians([solution["q"] for solution in json.loads(out)["solutions"]])
    assert code == 0
    assert len(q) == 8
    assert gaps(q, ELBOW_UP) < 1e-9


def test_the_table_shows_which_filter_rejected_a_posture(run):
    arm = robot("abb_irb2400.urdf")
    pose = arm.fk(np.full(6, 0.4))
    where = "--xyz", *pose[:3, 3], "--rpy", *rpy_of(pose)
    code, out, _ = run("ik --base base_link --tip tool0", urdf("abb_irb2400.urdf"), *where)
    assert code == 0
    assert out.count("limits") == arm.solve(pose).rejected["limits"] > 0
    assert out.count("chosen") == 1
    assert len(out.splitlines()) == 1 + len(arm.ik(pose))


def test_platforms(run):
    assert len(json.loads(run("fk planar_3rrr 53.13 90 60 --degrees --json")[1])["poses"]) == 4
    assert "0.6186" in run("ik hexapod --xyz 0 0 0.55 --rpy 0 0 0")[1]
    assert run("fk hexapod 0.1 0.1 0.1 0.1 0.1 0.1")[0] == 1
    assert run("check planar_3rrr --count 50")[0] == run("check ursula --count 50")[0] == 0


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("ik ur5e --xyz 9 0 0 --rpy 0 0 0", 1, "out of reach"),
        ("ik ur5e --xyz 0 0 nan --rpy 0 0 0", 2, "not finite"),
        ("ik ur5e --xyz 0 0 1 --quat 0 0 0 0", 2, "quaternion"),
        ("ik ur5e --xyz 0 0 1", 2, "orientation is missing"),
        ("ik ur5e --xyz 0 0 1 --rpy 0 0 0 --lock elbow=1", 2, "did you mean 'elbow_joint'"),
        ("ik hexapod --xyz 0 0 1 --goal position", 2, "for arms"),
        ("fk ur5e 1 2", 2, "6 numbers"),
        ("fk ur5e 1 two", 2, "two"),
        ("info .", 2, "cannot be read"),
        ("batch ur5e absent.csv", 2, "absent.csv"),
        ("export hexapod", 2, "closed loops"),
        ("export ur5e -o absent/a.urdf", 2, "folder does not exist"),
        ("plot ur5e --q 0 1 1 1 1 1 -o a.bmp", 2, ".png"),
        ("plot ur5e --q 0 1 1 1 1 1 --show self-motion -o a.gif", 1, "no self-motion"),
        ("reach ur5e --points 9999", 2, "2 to 201"),
    ],
)
def test_exit_codes_and_messages(run, tmp_path, line, code, words):
    result = run(line)
    assert result[0] == code
    assert words in result[code]
    assert not list(tmp_path.iterdir())


def test_init_and_export_write_files_that_load(run, tmp_path):
    assert run("export ursula -o ursula.urdf")[0] == run("init ursula.urdf -o mine.yaml")[0] == 0
    assert np.allclose(kn.load(tmp_path / "mine.yaml").fk(ELBOW_UP), robot("ursula").fk(ELBOW_UP))
    assert "--force" in run("export ur5e -o ursula.urdf")[2]


@pytest.mark.parametrize(
    "line",
    [
        "plot ursula --q 0.1 0.5 1 1 1 1 -o out.png",
        "plot hexapod --q 0.6 0.62 0.6 0.64 0.6 0.6 -o out.png",
        "plot planar_3rrr --q 0.93 1.57 1.05 --show quadrics -o out.png",
        "plot hexapod --xyz 0 0 0.3 --rpy 0 1 1 --show singularities -o out.png",
        "plot puma560 --q 0 0 0 0 0 0 --show self-motion -o out.gif",
        "plot planar_3rrr --xyz -0.01 0.12 0 --rpy 0 0 0 --show move -o out.gif",
        "reach ur5e --points 7 -o out",
    ],
)
def test_pictures(run, tmp_path, line):
    assert run(line)[0] == 0
    image = Image.open(next(tmp_path.glob("out.[pg]*")))
    assert np.asarray(image.convert("HSV"))[..., 1].max() > 100  # Something is drawn, in colour.
    assert "gif" not in line or image.n_frames > 20
