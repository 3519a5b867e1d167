"""A model as SDF, bolted to the world, with Gazebo's controller and state publisher."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...checks import Array
from ...geometry.poses import inverse, rpy_of
from ...model.meshes import stl
from ...model.shapes import (
    Box,
    Capsule,
    Cylinder,
    Link,
    Mesh,
    Plane,
    Points,
    Shape,
    Sphere,
    Triangles,
)
from ..bodies import Body
from ..model import Model
from ..urdf_export import moments_of
from ..xml_text import add, text_of

STATE_RATE = 200  # Hz; a Python process falls behind at the physics' own rate
_BEYOND_LIMITS = 0.05  # rad or reaches; a stop at the limit itself would fight the servo there
_GREY, _GREEN = (0.7, 0.7, 0.7, 1.0), (0.3, 0.7, 0.3, 1.0)


class Names(NamedTuple):
    """What one arm is called in a world that may hold several."""

    model: str

    @classmethod
    def of(cls, robot: str, namespace: str = "") -> "Names":
        return cls(
            re.sub(r"\W", "_", namespace.strip("/") or robot, flags=re.A).strip("_") or "arm"
        )

    @property
    def trajectory(self) -> str:
        return f"/model/{self.model}/joint_trajectory"

    @property
    def state(self) -> str:
        return f"/model/{self.model}/joint_state"

    @property
    def contacts(self) -> str:
        return f"/model/{self.model}/contacts"


def link_name(name: str) -> str:
    """SDF reserves a few names, and "::"."""
    return f"link_{name}" if name == "world" or name.startswith("__") else name.replace("::", "_")


def joint_name(name: str, model: Model) -> str:
    """Unlike URDF, SDF has one namespace for links and joints."""
    taken = any(body.name == name for body in model.bodies)
    return link_name(f"{name}_joint" if taken else name)


def sdf_of(model: Model, names: Names, pose: Array | None = None) -> str:
    """`pose` is that of the arm's base in the world."""
    root = Element("sdf", version="1.9")
    element = add(root, "model", name=names.model, canonical_link=link_name(model.bodies[0].name))
    _pose(element, np.eye(4) if pose is None else pose)
    for body in model.bodies:
        link = add(element, "link", name=link_name(body.name))
        _pose(link, body.pose)
        _body(link, body.link, names)
        _joint(element, body, model)
    controller = _system(element, "JointTrajectoryController", names.trajectory)
    for axis, stiffness, most in zip(model.axes, model.stiffness, model.strongest, strict=True):
        add(controller, "joint_name", joint_name(axis.name, model))
        for tag, value in {"p_gain": stiffness, "cmd_min": -most, "cmd_max": most}.items():
            add(controller, f"position_{tag}", value)
    publisher = _system(element, "JointStatePublisher", names.state)
    for name in model.arm.joint_names:
        add(publisher, "joint_name", joint_name(name, model))
    return text_of(root)


def obstacles_sdf(
    objects: Mapping[str, Sequence[Shape]], name: str, pose: Array, folder: Path
) -> str | None:
    """A static model, for an arm whose base has a pose. Planes and points are left out.

    Meshes that are in no file are written to the folder.
    """
    solids = [
        shape
        for shapes in objects.values()
        for shape in shapes
        if not isinstance(shape, Plane | Points)
    ]
    root = Element("sdf", version="1.9")
    add(model := add(root, "model", name=name), "static", "true")
    _pose(model, pose)
    link = add(model, "link", name="obstacles")
    for i, shape in enumerate(solids):
        if isinstance(shape, Triangles):
            (file := folder / f"{i}.stl").write_bytes(stl.binary(shape.corners))
            shape = Mesh(file, shape.pose)
        add_shape(link, "collision", f"collision_{i}", shape)
        add_colour(add_shape(link, "visual", f"visual_{i}", shape), _GREEN)
    return text_of(root) if solids else None


def _system(model: Element, name: str, topic: str) -> Element:
    words = re.sub("(?=[A-Z])", "-", name).lower()
    plugin = add(
        model, "plugin", filename=f"gz-sim{words}-system", name=f"gz::sim::systems::{name}"
    )
    add(plugin, "topic", topic)
    return plugin


def _joint(parent: Element, body: Body, model: Model) -> None:
    name = joint_name(body.axis.name if body.axis else f"{body.name}_mount", model)
    joint = add(parent, "joint", name=name, type="fixed")
    add(joint, "parent", link_name(body.parent) if body.parent else "world")
    add(joint, "child", link_name(body.name))
    if body.axis and body.joint_frame is not None:
        joint.set("type", "revolute" if body.axis.law.turn else "prismatic")
        _pose(joint, inverse(body.pose) @ body.joint_frame)
        add(axis := add(joint, "axis"), "xyz", (0, 0, 1))
        add(add(axis, "dynamics"), "damping", model.damping[model.axes.index(body.axis)])
        slack = _BEYOND_LIMITS * (1.0 if body.axis.law.turn else model.arm.reach)
        limit, ends = add(axis, "limit"), model.range(body.axis) + np.array([-slack, slack])
        for tag, end in zip(("lower", "upper"), ends, strict=True):
            if np.isfinite(end):
                add(limit, tag, end)


def _body(element: Element, link: Link, names: Names) -> None:
    if link.inertial:
        _pose(inertial := add(element, "inertial"), link.inertial.pose)
        add(inertial, "mass", link.inertial.mass)
        inertia = add(inertial, "inertia")
        for tag, moment in moments_of(link.inertial.tensor).items():
            add(inertia, tag, moment)
    for i, (shape, rgba) in enumerate(link.visuals):
        visual = add_shape(element, "visual", f"visual_{i}", shape)
        if not (isinstance(shape, Mesh) and shape.path.lower().endswith(".dae")):
            add_colour(visual, rgba or _GREY)
    for i, shape in enumerate(link.collisions):
        add_shape(element, "collision", f"collision_{i}", shape)
    if link.collisions:  # It is idle unless the world has the Contact system.
        contact = add(add(element, "sensor", name="touch", type="contact"), "contact")
        add(contact, "topic", names.contacts)
        for i in range(len(link.collisions)):
            add(contact, "collision", f"collision_{i}")


def add_colour(visual: Element, rgba: tuple[float, ...]) -> None:
    material = add(visual, "material")
    for tag in "ambient", "diffuse":
        add(material, tag, np.clip(rgba, 0, 1))


def add_shape(link: Element, tag: str, name: str, shape: Shape) -> Element:
    _pose(part := add(link, tag, name=name), shape.pose)
    sizes: dict[str, object]
    if isinstance(shape, Mesh):
        kind, sizes = "mesh", {"uri": f"file://{shape.file}", "scale": shape.scale}
    elif isinstance(shape, Box):
        kind, sizes = "box", {"size": shape.size}
    elif isinstance(shape, Sphere):
        kind, sizes = "sphere", {"radius": shape.radius}
    else:
        assert isinstance(shape, Cylinder)
        kind = "capsule" if isinstance(shape, Capsule) else "cylinder"
        sizes = {"radius": shape.radius, "length": shape.length}
    geometry = add(add(part, "geometry"), kind)
    for key, value in sizes.items():
        add(geometry, key, value)
    return part


def _pose(parent: Element, pose: Array) -> None:
    add(parent, "pose", np.append(pose[:3, 3], rpy_of(pose)))
