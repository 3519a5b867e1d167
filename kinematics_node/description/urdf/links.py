"""The visual, collision and inertial data of a URDF's links. No mesh is opened here."""

from collections.abc import Callable
from math import nan
from typing import TypeVar

import numpy as np

from ...checks import Array
from ...errors import DescriptionError, KinematicsError
from ...geometry.poses import pose_from_quaternion, pose_from_rpy
from ...model.shapes import Box, Capsule, Cylinder, Inertial, Link, Mesh, Shape, Sphere, Visual
from .slips import check_words
from .xml_file import Element

Part = TypeVar("Part")


def origin_of(element: Element, owner: str) -> Array:
    origin = element.first("origin")
    xyz, rpy = (origin.numbers(key, (0.0, 0.0, 0.0), owner) for key in ("xyz", "rpy"))
    if "quat_xyzw" in origin.attributes:
        return pose_from_quaternion(xyz, origin.numbers("quat_xyzw", (0.0,) * 4, owner))
    return pose_from_rpy(xyz, rpy)


def link_of(element: Element, materials: dict[str, Element]) -> Link:
    owner, faults = f"link {element.text('name')!r}", {}

    def read(tag: str, reader: Callable[[Element, str], Part]) -> tuple[Part, ...]:
        try:
            for part in element.all(tag):
                check_words(part, ("origin",), f"line {part.line}: <{tag}> of {owner}")
            return tuple(reader(part, owner) for part in element.all(tag))
        except KinematicsError as error:
            placed = str(error).startswith("line ")
            faults[tag] = str(error) if placed else f"line {element.line}: {owner}: {error}"
            return ()

    def visual(part: Element, owner: str) -> Visual:
        material = part.first("material")
        if not material.all("color"):
            material = materials.get(material.attributes.get("name", ""), material)
        try:
            rgba = material.first("color").numbers("rgba", (nan,) * 4, owner)
        except DescriptionError:
            rgba = None
        return Visual(_shape(part, owner), rgba)

    inertial = next(iter(read("inertial", _inertial)), None)
    return Link(read("visual", visual), read("collision", _shape), inertial, faults)


def _shape(part: Element, owner: str) -> Shape:
    geometry, pose = part.first("geometry"), origin_of(part, owner)
    shape = next(iter(geometry.children), geometry)
    check_words(geometry, ("mesh",), f"line {shape.line}: <{part.tag}> of {owner}")
    if shape.tag == "box":
        return Box(shape.numbers("size", (nan,) * 3, owner), pose)
    if shape.tag == "sphere":
        return Sphere(shape.number("radius", nan, owner), pose)
    if kind := {"cylinder": Cylinder, "capsule": Capsule}.get(shape.tag):
        return kind(shape.number("radius", nan, owner), shape.number("length", nan, owner), pose)
    if shape.tag == "mesh":
        return Mesh(shape.text("filename"), pose, shape.numbers("scale", (1.0,) * 3, owner))
    raise DescriptionError(
        f"line {shape.line}: <{part.tag}> of {owner} has no box, sphere, cylinder, capsule or mesh"
    )


def _inertial(part: Element, owner: str) -> Inertial:
    inertia = part.first("inertia")
    names = "ixx ixy ixz ixy iyy iyz ixz iyz izz".split()
    tensor = np.reshape([inertia.number(name, 0.0, owner) for name in names], (3, 3))
    return Inertial(part.first("mass").number("value", nan, owner), origin_of(part, owner), tensor)
