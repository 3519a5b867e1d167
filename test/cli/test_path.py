"""`kinematics path`."""

import json

import numpy as np
import pytest
from PIL import Image

from kinematics_node.cli import main
from kinematics_node.geometry import pose_from_rpy

from ..motion.test_cartesian import off_lines
from ..support import robot

SEAM = "Seam 1\r\nX (mm);Y (mm);Z (mm);Roll;Pitch;Yaw\r\n0;0;0;180;0;0\r\n200,5;0;0;180;0;0\r\n"
PLACED = "--degrees --frame 0.4 -0.1 0.2 0 0 90 --tool 0 0 0.1 0 0 0".split()


def run(tmp_path, text, *words):
    (tmp_path / "seam.csv").write_text(text, newline="")
    return main(["path", "ur5e", str(tmp_path / "seam.csv"), *PLACED, *map(str, words)])


def test_the_tool_follows_the_table_in_its_work_frame_at_its_speed(tmp_path, capsys):
    out, picture = tmp_path / "job.csv", tmp_path / "job.png"
    assert run(tmp_path, SEAM, "--speed", 0.1, "-o", out, "--plot", picture, "--self-check") == 0
    rows = np.loadtxt(out, delimiter=",", skiprows=1)
    tips = robot("ur5e").fk(np.radians(rows[:, 1:7])) @ pose_from_rpy((0, 0, 0.1))
    ends = [pose_from_rpy((0.4, y, 0.2), (np.pi, 0, np.pi / 2)) for y in (-0.1, 0.1005)]
    assert np.allclose(tips[[0, -1]], ends)
    assert off_lines(tips, ends) < 1e-4
    assert 2.0 < rows[-1, 0] < 2.3
    assert rows[[0, -2, -1], -1].tolist() == [3, 3, 4]
    assert Image.open(picture).height > 800
    assert run(tmp_path, SEAM, "--speed", 0.1, "--json", "--self-check") == 0
    document = json.loads(capsys.readouterr().out)
    assert np.allclose(document["velocities"], rows[:, 7:13])
    assert document["waypoints"] == {"lines": [3, 4], "times": [0, pytest.approx(rows[-1, 0])]}


@pytest.mark.parametrize(
    ("more", "code", "words"),
    [
        ("1;2;three;180;0;0\n", 2, "line 5"),
        ("500;0;0;180;0;0\n1100;0;0;180;0;0\n", 1, "of the path"),
    ],
)
def test_a_path_that_cannot_be_had_writes_nothing(tmp_path, capsys, more, code, words):
    assert run(tmp_path, SEAM + more, "-o", tmp_path / "job.csv") == code
    assert words in capsys.readouterr().err
    assert [file.name for file in tmp_path.iterdir()] == ["seam.csv"]
