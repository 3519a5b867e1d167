"""coal on a robot's meshes, through Pinocchio: the judge of collisions, and their peer."""

from itertools import combinations
from pathlib import Path

import coal
import numpy as np
import pinocchio

import kinematics_node as kn
from kinematics_node.model.shapes import Capsule


class Judge:
    """It reads the robot's files by itself. Without an SRDF, only obstacles are checked."""

    def __init__(self, urdf, srdf, base):
        self.model = pinocchio.buildModelFromUrdf(str(urdf))
        kind, folders = pinocchio.GeometryType.COLLISION, [str(urdf.parent)]
        self._robot = pinocchio.buildGeomFromUrdf(self.model, str(urdf), kind, package_dirs=folders)
        for part in self._robot.geometryObjects:
            if part.meshPath.endswith(".obj"):
                part.geometry = _from_obj(part.meshPath, part.meshScale)
        self._data = self.model.createData()
        pinocchio.framesForwardKinematics(self.model, self._data, pinocchio.neutral(self.model))
        self._base = self._data.oMf[self.model.getFrameId(base, pinocchio.BODY)].copy()
        parts = list(self._robot.geometryObjects)
        self._moving = [i for i, part in enumerate(parts) if part.parentJoint]
        for i, j in combinations(range(len(parts)), 2) if srdf else ():
            if parts[i].parentJoint != parts[j].parentJoint:
                self._robot.addCollisionPair(pinocchio.CollisionPair(i, j))
        if srdf:
            pinocchio.removeCollisionPairs(self.model, self._robot, str(srdf))
        self.place({})

    def place(self, objects, attached=None):
        self._geometry = geometry = self._robot.copy()
        moving = list(self._moving)
        for name, held in (attached or {}).items():
            link = self.model.frames[self.model.getFrameId(held.link, pinocchio.BODY)]
            for shape in held.shapes:
                pose = link.placement * pinocchio.SE3(np.array(shape.pose))
                part = pinocchio.GeometryObject(name, link.parentJoint, pose, solid(shape))
                moving.append(geometry.addGeometryObject(part))
        for name, shape in objects.items():
            pose = self._base * pinocchio.SE3(np.array(shape.pose))
            j = geometry.addGeometryObject(pinocchio.GeometryObject(name, 0, pose, solid(shape)))
            for i in moving:
                geometry.addCollisionPair(pinocchio.CollisionPair(i, j))
        self._state = pinocchio.GeometryData(geometry)
        self._tree = pinocchio.BroadPhaseManager_DynamicAABBTreeCollisionManager(
            self.model, geometry, self._state
        )

    def touches(self, q):
        """With its broad phase."""
        return pinocchio.computeCollisions(self.model, self._data, self._tree, q, True)

    def distance(self, q):
        pinocchio.computeDistances(self.model, self._data, self._geometry, self._state, q)
        return min(result.min_distance for result in self._state.distanceResults)

    def distances(self, q):
        """By the names of the two bodies. Below zero, it is minus the depth."""
        self.distance(q)
        parts, found = self._geometry.geometryObjects, {}
        for pair, result in zip(
            self._geometry.collisionPairs, self._state.distanceResults, strict=True
        ):
            names = self._name(parts[pair.first]), self._name(parts[pair.second])
            found[names] = min(found.get(names, np.inf), result.min_distance)
        return found

    def _name(self, part):
        own = self._robot.existGeometryName(part.name)
        return self.model.frames[part.parentFrame].name if own else part.name

    def touches_along(self, corners, step=0.005):
        lengths = np.append(0.0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
        places = np.linspace(0, lengths[-1], int(lengths[-1] / step) + 2)
        q = np.column_stack([np.interp(places, lengths, column) for column in corners.T])
        return any(map(self.touches, q))


def solid(shape):
    if isinstance(shape, kn.Plane):
        return coal.Halfspace(np.array([0.0, 0.0, 1.0]), 0.0)
    if isinstance(shape, Capsule):
        return coal.Capsule(shape.radius, shape.length)
    if isinstance(shape, kn.Box):
        return coal.Box(*shape.size)
    if isinstance(shape, kn.Sphere):
        return coal.Sphere(shape.radius)
    if isinstance(shape, kn.Mesh):
        return coal.MeshLoader().load(shape.path, np.array(shape.scale))
    return coal.Cylinder(shape.radius, shape.length)


def _from_obj(path, scale):
    """coal's reader mixes up the triangles of a file that also has lines, as a Panda's has."""
    rows = [line.split() for line in Path(path).read_text().splitlines()]
    vertices = np.array([row[1:4] for row in rows if row[:1] == ["v"]], float) * scale
    faces = [[int(word.split("/")[0]) - 1 for word in row[1:]] for row in rows if row[:1] == ["f"]]
    mesh = coal.BVHModelOBBRSS()
    mesh.beginModel(len(faces), len(vertices))
    mesh.addVertices(vertices)
    mesh.addTriangles(np.array(faces))
    mesh.endModel()
    return mesh
