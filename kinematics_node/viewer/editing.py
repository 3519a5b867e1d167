"""Changes to the objects of a study's scene. Each gives a new study, or raises."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import Array
from ..collision.scene import Attached, Scene
from ..errors import InputError, shown
from ..geometry.poses import inverse
from ..model.shapes import Box, Cylinder, Mesh, Points, Shape, Sphere
from .study import Study

KINDS = "box", "cylinder", "sphere"
_NEW = 0.12  # reaches; the size of a new object


def shapes_of(study: Study, name: str = "") -> tuple[Shape, ...]:
    """Those of the selected object by default. A held object's are in its link's frame."""
    scene, name = study.scene, name or study.selected
    return scene.attached[name].shapes if name in scene.attached else scene.objects.get(name, ())


def added(study: Study, kind: str | Path) -> Study:
    """One of the KINDS, or the mesh in a file."""
    size, taken = _NEW * study.robot.reach, _names(study)
    place = np.array([0.4, -0.3, 0.1 + 0.15 * (len(study.scene.objects) % 5)]) * study.robot.reach
    shape: Shape = Box((size,) * 3, place)
    if isinstance(kind, Path):
        shape, kind = Mesh(kind, place), kind.stem
    elif kind != "box":
        shape = Sphere(size / 2, place) if kind == "sphere" else Cylinder(size / 2, size, place)
    name = next(f"{kind} {i}" for i in range(1, len(taken) + 2) if f"{kind} {i}" not in taken)
    return replace(study, selected=name).in_scene(objects={**study.scene.objects, name: shape})


def placed(study: Study, name: str, pose: Array) -> Study:
    """With the first of its shapes at a pose."""
    if not (shapes := shapes_of(study, name)):
        return study
    shift = pose @ inverse(shapes[0].pose)
    return _with_shapes(replace(study, selected=name), [shape.moved(shift) for shape in shapes])


def sizes_of(study: Study) -> tuple[str, list[float]]:
    """What the selected object's sizes are called, and their values."""
    shape = shapes[0] if len(shapes := shapes_of(study)) == 1 else None
    if isinstance(shape, Box):
        return "Size x, y, z", shape.size.tolist()
    if isinstance(shape, Cylinder):
        return "Radius, length", [shape.radius, shape.length]
    if isinstance(shape, Sphere | Points):
        return "Radius", [shape.radius]
    return ("Scale x, y, z", shape.scale.tolist()) if isinstance(shape, Mesh) else ("Size", [])


def resized(study: Study, sizes: Array) -> Study:
    (shape,) = shapes_of(study)
    if isinstance(shape, Mesh):
        return _with_shapes(study, [Mesh(shape.file, shape.pose, sizes)])
    if isinstance(shape, Points):
        return _with_shapes(study, [Points(shape.xyz, sizes[0], shape.pose)])
    arguments: Any = [sizes] if isinstance(shape, Box) else sizes
    return _with_shapes(study, [type(shape)(*arguments, shape.pose)])  # type: ignore[call-arg]


def renamed(study: Study, name: str) -> Study:
    if (name := name.strip()) == study.selected:
        return study
    if not name or name in _names(study):
        raise InputError(f"an object needs a name of its own, and {shown(name)} is none")
    return replace(study, selected=name).in_scene(**_relabelled(study.scene, study.selected, name))


def removed(study: Study) -> Study:
    changes = _relabelled(study.scene, study.selected, "")
    left = next(iter([*changes["objects"], *changes["attached"]]), "")
    return replace(study, selected=left).in_scene(**changes)


def held(study: Study, holds: bool, link_pose: Array) -> Study:
    """The selected object stays where it is. `link_pose` is that of the link that holds it now."""
    name, objects, attached = study.selected, dict(study.scene.objects), dict(study.scene.attached)
    if holds and name in objects:
        shapes = [shape.moved(inverse(study.shown[1])) for shape in objects.pop(name)]
        attached[name] = Attached(study.robot.tip_link, shapes)
    elif not holds and name in attached:
        objects[name] = tuple(shape.moved(link_pose) for shape in attached.pop(name).shapes)
    return study.in_scene(objects=objects, attached=attached)


def _names(study: Study) -> set[str]:
    return {*study.scene.objects, *study.scene.attached, *study.robot.link_names}


def _with_shapes(study: Study, shapes: list[Shape]) -> Study:
    scene, name = study.scene, study.selected
    if not (old := scene.attached.get(name)):
        return study.in_scene(objects={**scene.objects, name: shapes})
    new = Attached(old.link, shapes, old.touch_links, old.mass)
    return study.in_scene(attached={**scene.attached, name: new})


def _relabelled(scene: Scene, old: str, new: str) -> dict[str, Any]:
    """The scene's fields with another name for an object. With none, it and its rules are gone."""

    def label(key: Any) -> Any:
        if isinstance(key, str):
            return new if key == old else key
        return names if all(names := tuple(map(label, key))) else ""

    def keyed(mapping: Mapping[Any, Any]) -> dict[Any, Any]:
        return {label(key): value for key, value in mapping.items() if label(key)}

    changes: dict[str, Any] = {
        k: keyed(getattr(scene, k)) for k in ("objects", "attached", "paddings")
    }
    return changes | {
        k: list(filter(None, map(label, getattr(scene, k)))) for k in ("allowed", "touching")
    }
