"""Against files that the octomap library's own programs write, and its own list of their cubes."""

import re
import subprocess
from pathlib import Path

import coal
import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.sensing.octomaps import occupied

PREFIX = next(p for p in Path(coal.__file__).parents if p.name == "cmeel.prefix")


def made(folder, points, resolution):
    """The bytes of both encodings, and the rows of a centre and an edge that the library lists."""
    (folder / "scan.log").write_text(
        "NODE 0 0 0 0 0 0\n" + "".join(f"{x} {y} {z}\n" for x, y, z in points)
    )
    for program, *words in (
        ("log2graph", "scan.log", "scan.graph"),
        ("graph2tree", "-i", "scan.graph", "-o", "map.bt", "-res", str(resolution)),
        ("bt2vrml", "map.bt"),
    ):
        libraries = {"LD_LIBRARY_PATH": f"{PREFIX}/lib:{PREFIX}/lib64"}
        subprocess.run(
            [PREFIX / "bin" / program, *words],
            cwd=folder,
            env=libraries,
            check=True,
            capture_output=True,
        )
    listed = re.findall(
        r"translation (\S+) (\S+) (\S+).*?size (\S+)", (folder / "map.bt.wrl").read_text(), re.S
    )
    data = [(folder / name).read_bytes().split(b"data\n", 1)[1] for name in ("map.bt", "map.bt.ot")]
    return *data, np.array(listed, float)


def cells(rows, resolution):
    found = set()
    for *centre, edge in rows:
        count = round(edge / resolution)
        corner = np.rint((np.array(centre) - edge / 2) / resolution).astype(int)
        found |= {tuple(corner + step) for step in np.ndindex(count, count, count)}
    return found


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    block = (np.array(list(np.ndindex(8, 8, 8))) + 0.5) * 0.05 + (0.4, -0.4, 0.0)
    scattered = np.random.default_rng(0).uniform(-2, 2, (300, 3))
    return made(tmp_path_factory.mktemp("map"), np.vstack([block, scattered]), 0.05)


@pytest.mark.parametrize("binary", [True, False])
def test_both_encodings_give_the_cubes_that_the_library_lists(files, binary):
    cubes = occupied(files[not binary], binary, "OcTree", 0.05)
    assert cubes.edges.max() == pytest.approx(0.4)
    assert cells(np.column_stack([cubes.xyz, cubes.edges]), 0.05) == cells(files[2], 0.05)


def test_the_cubes_are_as_far_from_an_arm_as_boxes_are(files):
    arm, cubes = kn.load("ur5e"), occupied(files[0], True, "OcTree", 0.05)
    boxes = [kn.Box([edge] * 3, centre) for *centre, edge in files[2]]
    q = np.random.default_rng(0).uniform(-3, 3, (60, 6))
    ours, plain = (arm.clearance(q, kn.Scene({"map": x}, self_check=False)) for x in (cubes, boxes))
    np.testing.assert_allclose(ours.distance.clip(0), plain.distance.clip(0), atol=1e-5)


@pytest.mark.parametrize("binary", [True, False])
def test_damaged_data_is_refused(files, binary):
    data = files[not binary]
    for given, words in (
        (data[:-1], "cut short"),
        (data + data, "goes on"),
        (b"\xff" * 999, "levels"),
    ):
        with pytest.raises(kn.InputError, match=words):
            occupied(given, binary, "OcTree", 0.05)
    with pytest.raises(kn.InputError, match="its id is"):
        occupied(data, binary, "CountingOcTree", 0.05)
