"""A scene as the YAML file that `load_scene` reads, with every number at full precision."""

from collections.abc import Callable
from typing import Any

import yaml

from ..collision.scene import Scene
from ..errors import InputError
from ..geometry.poses import quaternion_of
from ..model.shapes import Box, Cylinder, Mesh, Plane, Points, Shape, Sphere


def scene_text(scene: Scene, path_of: Callable[[Mesh], str] = lambda mesh: str(mesh.file)) -> str:
    """Raises if the file could not hold all of it."""
    objects = {name: _object(name, shapes, path_of) for name, shapes in scene.objects.items()}
    for name, held in scene.attached.items():
        stated = {"link": held.link, "touch_links": list(held.touch_links), "mass": held.mass}
        objects[name] = _object(name, held.shapes, path_of) | {k: v for k, v in stated.items() if v}
    for a, b in sorted(map(sorted, scene.allowed)):
        if a not in scene.objects and b not in scene.objects:
            raise InputError(
                f"a scene file cannot allow {a!r} and {b!r}, as neither is an obstacle"
            )
        name, other = (a, b) if a in scene.objects else (b, a)
        objects[name].setdefault("touch_links", []).append(other)
    document = {
        "padding": scene.padding,
        "link_radius": scene.link_radius,
        "touching": sorted(map(sorted, scene.touching)),
        "paddings": [[k, x] if isinstance(k, str) else [*k, x] for k, x in scene.paddings.items()],
        "joint_states": dict(scene.joint_states),
    }
    document = {key: value for key, value in document.items() if value} | {"objects": objects}
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _object(name: str, shapes: tuple[Shape, ...], path_of: Callable[[Mesh], str]) -> dict[str, Any]:
    shape, stated = shapes[0], dict[str, Any]()
    if isinstance(shape, Box):
        stated["box"] = shape.size.tolist()
    elif isinstance(shape, Sphere):
        stated["sphere"] = shape.radius
    elif isinstance(shape, Cylinder):
        stated["cylinder"] = {"radius": shape.radius, "length": shape.length}
    elif isinstance(shape, Plane):
        stated["plane"] = True
    elif isinstance(shape, Mesh):
        stated |= {"mesh": path_of(shape), "scale": shape.scale.tolist()}
    elif isinstance(shape, Points):
        stated["points"] = {"radius": shape.radius, "xyz": shape.xyz.tolist()}
    if len(shapes) > 1 or not stated:
        raise InputError(
            f"a scene file cannot hold {name!r}: it has several shapes, or a mesh in no file"
        )
    return stated | {"xyz": shape.pose[:3, 3].tolist(), "xyzw": quaternion_of(shape.pose).tolist()}
