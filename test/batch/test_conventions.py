"""Poses as makers write them. Each orientation is built from the maker's own definition."""

import json

import numpy as np
import pytest
from transforms3d.axangles import mat2axangle
from transforms3d.euler import mat2euler
from transforms3d.quaternions import mat2quat

from ..support import robot

Q = np.array([0.3, -1.2, 1.4, -1.0, -0.9, 0.2])
POSE = robot("ur5e").fk(Q)
TURN, METRES = POSE[:3, :3], POSE[:3, 3]
VECTOR = np.multiply(*mat2axangle(TURN))
SEED = "--seed " + " ".join(map(str, Q))


def degrees(axes):
    return np.degrees(mat2euler(TURN, axes))


CASES = {
    "kuka": ("X Y Z A B C", [*1000 * METRES, *degrees("rzyx")], ""),
    "fanuc": ("X Y Z W P R", [*1000 * METRES, *degrees("sxyz")], ""),
    "abb": ("x y z q1 q2 q3 q4", [*1000 * METRES, *mat2quat(TURN)], ""),
    "ur": ("X Y Z RX RY RZ", [*METRES, *VECTOR], "--convention ur"),
    "rotvec": ("X Y Z RX RY RZ", [*1000 * METRES, *VECTOR], "--convention rotvec --length-unit mm"),
    "yaskawa": ("X Y Z Rx Ry Rz", [*1000 * METRES, *degrees("sxyz")], "--convention yaskawa"),
    "rpy": ("x y z rx ry rz", [*METRES, *mat2euler(TURN, "sxyz")], "--convention rpy"),
    "euler-xyz": ("x y z rx ry rz", [*METRES, *mat2euler(TURN, "rxyz")], "--convention euler-xyz"),
    "euler-zyz": ("x y z o a t", [*METRES, *mat2euler(TURN, "rzyz")], "--convention euler-zyz"),
}


def table(folder, names, values):
    (folder / "p.csv").write_text(f"{','.join(names.split())}\n{','.join(map(str, values))}")


@pytest.mark.parametrize("name", CASES)
def test_in_a_file_and_on_the_command_line(run, tmp_path, name):
    names, values, flags = CASES[name]
    table(tmp_path, names, values)
    row = run(f"batch ur5e p.csv --best {flags} {SEED}")[1].splitlines()[1].split(",")
    assert np.allclose(list(map(float, row[2:8])), Q)
    named = ", ".join(f"{n} {value}" for n, value in zip(names.split(), values, strict=True))
    for words in ["--pose", f"{{{named}}}"], ["--convention", name, "--pose", *values]:
        found = json.loads(run(f"ik ur5e --json {flags} {SEED}", *words)[1])
        assert np.allclose(found["solutions"][0]["q"], Q)


def test_what_the_columns_do_not_settle_is_asked(run, tmp_path):
    table(tmp_path, *CASES["ur"][:2])
    assert "set --convention" in run("batch ur5e p.csv")[2]
    assert "needs --convention" in run("ik ur5e --pose 1 2 3 4 5 6")[2]
    table(tmp_path, "X Y Z A B C", [*METRES, *degrees("rzyx")])
    assert "looks like metres" in run("batch ur5e p.csv")[2]
    assert run("batch ur5e p.csv --length-unit m")[0] == 0


def test_joint_values_beside_a_position_are_no_quaternion(run, tmp_path):
    table(tmp_path, "x y z q1 q2 q3 q4", [*METRES, *Q[:4]])
    assert run("batch ur5e p.csv --goal position")[0] == 0
