"""Mesh files are read whole or refused. coal and trimesh are the second opinions."""

import json
import pickle
import struct

import coal
import numpy as np
import pytest
import trimesh

import kinematics_node as kn
from kinematics_node.errors import KinematicsWarning
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.model.meshes import stl
from kinematics_node.model.meshes.files import triangles_of

from ..collision.test_checking import gripper
from ..support import ROOT, SCENES, scene_robot, urdf

MESHES = ROOT / "test" / "data" / "meshes"
DAE = (MESHES / "two_boxes_comment.dae").read_text()
OBJ = (MESHES / "two_boxes_relative_indices.obj").read_text()
BOX = trimesh.creation.box((0.1, 0.2, 0.3))


def read(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return triangles_of(kn.Mesh(path))


def by_coal(path):
    mesh = coal.MeshLoader().load(str(path))
    faces = [[mesh.tri_indices(i)[k] for k in range(3)] for i in range(mesh.num_tris)]
    return mesh.vertices()[faces]


def area(triangles):
    return trimesh.triangles.area(triangles)


def assert_same(ours, theirs):
    """Whatever the order of the triangles. coal leaves out those with no area."""
    from scipy.spatial import cKDTree

    size = np.abs(ours).max()
    for a, b in (ours, theirs), (theirs, ours):
        distances = cKDTree(b.mean(axis=1)).query(a[area(a) > 1e-9 * size**2].mean(axis=1))[0]
        assert distances.max() < 1e-5 * size
    assert area(ours).sum() == pytest.approx(area(theirs).sum(), rel=1e-4)


@pytest.mark.parametrize("path", sorted(MESHES.iterdir()), ids=lambda path: path.name)
def test_the_field_cases(path):
    triangles, boxes = read(path), 2 if path.name.startswith("two") else 1
    assert len(triangles) == 12 * boxes
    assert np.allclose(triangles.min(axis=(0, 1)), 0)
    assert np.allclose(triangles.max(axis=(0, 1)), (boxes - 0.9, 0.2, 0.3))
    assert area(triangles).sum() == pytest.approx(0.22 * boxes)


def test_makers_meshes_are_coals():
    scene_robot("ur5")
    paths = [
        *urdf("ur5e.urdf").parent.rglob("*.dae"),
        *SCENES.rglob("*.stl"),
        *SCENES.rglob("*.obj"),
    ]
    assert len(paths) > 20
    for path in paths:
        with_lines = path.suffix == ".obj" and "\nl " in path.read_text()  # coal mixes those up.
        theirs = trimesh.load_mesh(path, process=False).triangles if with_lines else by_coal(path)
        assert_same(read(path), theirs)


@pytest.mark.parametrize(
    "kind", ["stl", "ascii.stl", "obj", "dae", "ply", "ascii.ply", "glb", "gltf"]
)
def test_each_format_is_coals(tmp_path, kind):
    shape, path = trimesh.creation.icosphere(1).apply_translation((1, 2, 3)), tmp_path / f"a.{kind}"
    if kind.startswith("gl"):
        shape = trimesh.Scene({"ball": shape})
        shape.add_geometry(
            BOX, node_name="box", transform=pose_from_rpy((1, 0, 2), (0.3, 0.2, 0.1))
        )
    options = {"ascii.stl": {"file_type": "stl_ascii"}, "ascii.ply": {"encoding": "ascii"}}
    shape.export(path, **options.get(kind, {}))
    assert_same(read(path), by_coal(path))


def test_nested_nodes_of_a_gltf_are_placed_as_trimesh_does(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(BOX, node_name="box", transform=pose_from_rpy((1, 0, 2), (0.3, 0.2, 0.1)))
    scene.add_geometry(BOX, parent_node_name="box", transform=np.diag([2.0, 1, 3, 1]))
    assert_same(read(tmp_path / "a.glb", scene.export(file_type="glb")), scene.triangles)


def test_a_daes_nodes_are_placed_as_trimesh_does(tmp_path):
    steps = "<translate>1 2 3</translate><rotate>0 0.6 0.8 40</rotate><scale>1 2 3</scale>"
    inner = '<node id="n"><rotate>1 0 0 90</rotate><instance_geometry url="#h"/></node>'
    text = DAE.replace(
        "<library_visual_scenes>", f"<library_nodes>{inner}</library_nodes><library_visual_scenes>"
    )
    text = text.replace(
        '<node><instance_geometry url="#h"/>', f'<node>{steps}<instance_node url="#n"/>'
    )
    ours = read(path := tmp_path / "a.dae", text.replace("<!-- a note -->", ""))
    assert_same(ours, trimesh.load_scene(path).triangles)
    assert np.array_equal(
        ours, read(tmp_path / "b.dae", "\n\n" + path.read_text().replace("Z_UP", "Y_UP"))
    )


ELL = "2 0 0\n2 1 0\n1 1 0\n1 2 0\n0 2 0\n0 0 0"
PLY = "ply\nformat {} 1.0\nelement vertex 6\n" + "".join(f"property float {k}\n" for k in "xyz")
PLY += "element face 2\nproperty list uchar int vertex_indices\nproperty uchar red\nend_header\n"


def test_a_face_that_is_not_convex_keeps_its_notch(tmp_path):
    text = "".join(f"v {row}\n" for row in ELL.splitlines()) + "f 1 2 3 \\\n 4 5 6\nf 1 2 3"
    big_endian = np.array(ELL.split(), ">f4").tobytes() + struct.pack(
        ">B6iBB3iB", 6, *range(6), 9, 3, 0, 1, 2, 9
    )
    for name, content in (
        ("a.obj", text),
        ("a.ply", PLY.format("ascii") + ELL + "\n6 0 1 2 3 4 5 9\n3 0 1 2 9\n"),
        ("b.ply", PLY.format("binary_big_endian").encode() + big_endian),
    ):
        assert area(read(tmp_path / name, content)).sum() == pytest.approx(3.5)


def gltf(**changes):
    document = json.loads(
        trimesh.exchange.gltf.export_gltf(BOX.scene(), embed_buffers=True)["model.gltf"]
    )
    return json.dumps(document | changes)


ASCII_STL = trimesh.exchange.stl.export_stl_ascii(BOX)


def nested(levels):
    nodes = '<node id="n0"><instance_geometry url="#g"/></node>' + "".join(
        f'<node id="n{k + 1}">' + f'<instance_node url="#n{k}"/>' * 10 + "</node>"
        for k in range(levels)
    )
    text = DAE.replace('<instance_geometry url="#h"/>', f'<instance_node url="#n{levels}"/>')
    return text.replace("<scene>", f"<library_nodes>{nodes}</library_nodes><scene>")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("cut.obj", OBJ[:-4], "line 42: 'f -7 -1' is no whole face"),
        ("corner.obj", OBJ + "f 1/1 2/2 3", "line 43"),
        ("zero.obj", OBJ + "f 0 1 2\n", "line 43"),
        ("beyond.obj", OBJ + "f 1 2 17\n", "line 43 names vertex 17, of 16"),
        ("nan.obj", OBJ + "v nan 0 0\nf 1 2 17\n", "triangle 25 is not finite"),
        ("nurbs.obj", OBJ + "surf 0 1 0 1 1 2 3 4\n", "'surf' in line 43"),
        ("points.obj", "v 0 0 0\n", "no triangles"),
        ("cut.stl", ASCII_STL + "\n" + ASCII_STL[:900], r"line \d+ must start a whole facet"),
        ("short.stl", stl.binary(BOX.triangles)[:-60], "ends at byte 624 of 684"),
        ("long.stl", stl.binary(BOX.triangles) + b"x" * 50, "counts 12 triangles, but goes on"),
        ("index.dae", DAE.replace("0 1 3 0", "0 1 8 0", 1), "the geometry 'g' names vertex 8"),
        ("few.dae", DAE.replace("0 1 3 0 3 2", "0 3 2", 1), "has 11 of its 12 faces"),
        ("lost.dae", DAE.replace('url="#h"', 'url="#x"'), "names '#x'"),
        ("skin.dae", DAE.replace('instance_geometry url="#h"', "instance_controller"), "not read"),
        ("cut.dae", DAE[:-30], "not valid XML"),
        ("loop.dae", nested(1).replace('url="#n0"', 'url="#n1"'), "holds itself"),
        ("copies.dae", nested(5), "past the limit of 1,000,000"),
        ("cut.ply", PLY.format("ascii") + ELL + "\n3 0 1 2 9\n3 0 1", "ends within face 2 of 2"),
        ("index.ply", PLY.format("ascii") + ELL + "\n3 0 1 2 9\n3 0 1 6 9", "names vertex 6"),
        ("cut.glb", BOX.export(file_type="glb")[:-8], "it ends at byte"),
        ("draco.gltf", gltf(extensionsRequired=["KHR_draco_mesh_compression"]), "needs 'KHR_draco"),
        ("bin.gltf", gltf(buffers=[{"uri": "gone.bin"}] * 2), "needs 'gone.bin'"),
        ("views.gltf", gltf(bufferViews=[]), r"names bufferViews\[\d\], of 0"),
        ("part.step", "ISO-10303-21;", "none of the endings stl, obj"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_damage_is_an_error_that_names_the_file_and_the_place(tmp_path, name, content, words):
    with pytest.raises(kn.DescriptionError, match=f"{name} .*{words}"):
        read(tmp_path / name, content)


def test_the_limit_of_triangles_can_be_reached_and_not_passed(tmp_path):
    assert len(read(tmp_path / "most.stl", stl.binary(np.ones((1_000_000, 3, 3))))) == 1_000_000
    assert len(read(tmp_path / "most.dae", nested(4))) == 120_012
    with pytest.raises(kn.DescriptionError, match="has 5,000,000 triangles or more"):
        read(tmp_path / "more.obj", "v 0 0 0" + "\nf 1 1 1" * 5_000_000)


def test_a_huge_scale_is_refused(tmp_path):
    BOX.copy().apply_scale(1e3).export(path := tmp_path / "a.stl")
    with pytest.raises(kn.InputError, match=r"scale of 1e\+200 is past the limit"):
        kn.Mesh(path, None, 1e200)
    with pytest.raises(kn.DescriptionError, match="past the limit"):
        kn.Scene({"a": kn.Mesh(path, None, 1e9)})


@pytest.mark.parametrize("content", [bytes(80), bytes(84), b"solid a\nendsolid a\n"])
def test_an_empty_stl_gives_a_link_no_shape(tmp_path, content):
    (tmp_path / "frame.stl").write_bytes(content)
    with pytest.warns(KinematicsWarning, match="frame.stl of link 'arm' is empty"):
        assert not gripper(tmp_path, '<mesh filename="frame.stl"/>').in_collision([0])
    with pytest.raises(kn.DescriptionError, match="no triangles"):
        kn.Scene({"wall": kn.Mesh(tmp_path / "frame.stl")})


def test_any_piece_of_a_mesh_inside_a_link_touches_it(tmp_path):
    trimesh.creation.box((0.2, 0.2, 0.2)).export(tmp_path / "link.stl")
    arm, cube = gripper(tmp_path, '<mesh filename="link.stl"/>'), BOX.triangles / 100
    for k, places in enumerate(([0.5, 3.5], [-2.5, 0.5, 3.5], [-2.5, 3.5])):
        pieces = np.vstack([cube + (x, 0, 0.5) for x in places])
        (path := tmp_path / f"pieces{k}.stl").write_bytes(stl.binary(pieces))
        assert arm.in_collision([0], kn.Scene({"pieces": kn.Mesh(path)})) == (0.5 in places)


def test_a_pickled_scene_opens_in_another_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(MESHES)
    stored = pickle.dumps(kn.Scene({"box": kn.Mesh("one_box_tabs.obj", (0.5, 0, 0.4))}))
    monkeypatch.chdir(tmp_path)
    assert gripper(tmp_path).in_collision([0], pickle.loads(stored))
