"""A model as MuJoCo's XML."""

from xml.etree.ElementTree import Element

import numpy as np

from ..checks import Array
from ..geometry.poses import inverse, quaternion_of
from ..model.meshes.files import triangles_of
from ..model.shapes import Box, Capsule, Cylinder, Mesh, Shape, Sphere
from .model import STEP, Model
from .xml_text import add, text_of

_THICKNESS = 1e-5  # m; MuJoCo refuses a shape without volume


def mjcf_of(model: Model) -> str:
    root = Element("mujoco", model=model.arm.name)
    add(root, "option", timestep=STEP)
    add(add(root, "default"), "geom", contype=1, conaffinity=0)  # It does not touch itself.
    assets, parents = add(root, "asset"), {"": (add(root, "worldbody"), np.eye(4))}
    for body in model.bodies:
        parent, above = parents[body.parent]
        name = "world_link" if body.name == "world" else body.name
        element = add(parent, "body", None, name=name, **_placed(inverse(above) @ body.pose))
        parents[body.name] = element, body.pose
        if own := body.link.inertial:
            moments, turn = np.linalg.eigh(own.tensor)
            axes = own.pose.copy()
            axes[:3, :3] = axes[:3, :3] @ turn * np.linalg.det(turn)
            add(element, "inertial", None, mass=own.mass, diaginertia=moments, **_placed(axes))
        if body.axis and body.joint_frame is not None:
            frame, kind = (
                inverse(body.pose) @ body.joint_frame,
                "hinge" if body.axis.law.turn else "slide",
            )
            damping = model.damping[model.axes.index(body.axis)]
            where = {"pos": frame[:3, 3], "axis": frame[:3, 2]}
            add(element, "joint", None, name=body.axis.name, type=kind, damping=damping, **where)
        for shape in body.link.collisions:
            add(element, "geom", None, **_geometry(shape, assets), **_placed(shape.pose))
    return text_of(root)


def _placed(pose: Array) -> dict[str, Array]:
    return {"pos": pose[:3, 3], "quat": np.roll(quaternion_of(pose), 1)}


def _geometry(shape: Shape, assets: Element) -> dict[str, object]:
    if isinstance(shape, Mesh):  # As points, because MuJoCo reads no DAE and takes the hull anyway.
        points, name = np.unique(triangles_of(shape).reshape(-1, 3), axis=0), f"mesh_{len(assets)}"
        add(
            assets,
            "mesh",
            name=name,
            vertex=np.vstack([points, points[0] + _THICKNESS * np.eye(3)]),
        )
        return {"type": "mesh", "mesh": name}
    if isinstance(shape, Box):
        return {"type": "box", "size": np.maximum(shape.size / 2, _THICKNESS)}
    if isinstance(shape, Sphere):
        return {"type": "sphere", "size": max(shape.radius, _THICKNESS)}
    assert isinstance(shape, Cylinder)
    size = np.maximum((shape.radius, shape.length / 2), _THICKNESS)
    return {"type": "capsule" if isinstance(shape, Capsule) else "cylinder", "size": size}
