"""What the page draws in three dimensions. No name from a file is used in a node's path."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import viser

from ..checks import Array
from ..collision.scene import Scene
from ..geometry.poses import inverse, pose_from_quaternion, quaternion_of
from ..model.shapes import Points, Shape
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from .solids import ChainSolids, PlatformSolids, Solid, Stance, solid_of

# By the filter that rejected a solution. They are the colours of the node's markers.
COLOURS = {
    "": (51, 128, 255),
    "limits": (230, 51, 51),
    "singular": (255, 153, 0),
    "travel": (153, 153, 153),
    "branch": (153, 153, 153),
    "collision": (179, 51, 204),
    "off": (205, 190, 60),  # the target
    "start": (40, 40, 40),
}
CHOSEN = 60, 190, 90
_OBSTACLE = 190, 160, 110
_CLEARANCE = 0, 0, 0
_GHOST = 0.16  # opacity
_FAILURE, _LEAST_POINT = 0.015, 0.004  # reaches: the radius of a path's mark, and a point's size
FIELD_OF_VIEW = 0.8  # rad, from top to bottom
_OUTLOOK = np.array([1.0, -1.0, 0.55]) / np.linalg.norm([1.0, -1.0, 0.55])


class _Object(NamedTuple):
    handle: Any
    link: str
    shapes: tuple[Shape, ...]


def framing(robot: Mechanism, stance: Stance, target: Array) -> tuple[Array, Array]:
    """A camera's position and what it looks at, so that it sees the robot and the target."""
    points = np.vstack([*robot.outline(*stance), target[:3, 3]])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = np.linalg.norm(points - centre, axis=1).max() + 0.25 * robot.reach
    return centre + _OUTLOOK * radius / np.sin(FIELD_OF_VIEW / 2), centre


def pose_of(handle: Any) -> Array:
    return pose_from_quaternion(handle.position, np.roll(handle.wxyz, -1))


def put(handle: Any, pose: Array) -> None:
    handle.position, handle.wxyz = pose[:3, 3], np.roll(quaternion_of(pose), 1)


class Stage:
    def __init__(
        self,
        server: viser.ViserServer,
        robot: Mechanism,
        scene: Scene,
        on_obstacle: Callable[[str, Any], None],
    ) -> None:
        """`on_obstacle` is told of each new handle, and of the object that it moves."""
        self._api, self._reach = server.scene, robot.reach
        kind: Any = ChainSolids if isinstance(robot, ChainMechanism) else PlatformSolids
        self._solids: ChainSolids | PlatformSolids = kind(robot, scene.link_radius)
        self._robot = [
            self._copies(f"/robot/{i}", s, None) for i, s in enumerate(self._solids.fine)
        ]
        self._ghosts = {
            i: self._copies(f"/ghosts/{i}", solid, _GHOST)
            for i, solid in enumerate(self._solids.coarse)
            if self._solids.moves[i]
        }
        self._objects, self._numbers, size = dict[str, _Object](), count(), 4 * robot.reach
        self._on_obstacle = on_obstacle
        self._line = self._api.add_line_segments(
            "/clearance", np.zeros((1, 2, 3)), _CLEARANCE, thickness=3, thickness_units="screen"
        )
        self._length = self._api.add_label("/length", "", depth_test=False)
        self._api.configure_default_lights(cast_shadow=False)
        # Without a graphics card, filtering an environment map would hold the page up for 10 s.
        self._api.configure_environment_map(None)
        self._api.add_light_ambient("/light", intensity=1.5)
        self._api.add_grid("/grid", size, size, cell_size=size / 20, section_size=size / 4)
        self.target = self._api.add_transform_controls(
            "/target", 0.2 * robot.reach, depth_test=False
        )

    def _copies(self, path: str, solid: Solid, opacity: float | None) -> Any:
        return self._api.add_batched_meshes_simple(
            path,
            *solid,
            np.array([[1.0, 0, 0, 0]]),
            np.zeros((1, 3)),
            batched_scales=np.ones((1, 3)),
            lod="off",
            opacity=opacity,
            flat_shading=opacity is None,
            cast_shadow=False,
            receive_shadow=False,
        )

    def _solid(self, path: str, shapes: Sequence[Shape]) -> Any:
        if isinstance(points := shapes[0], Points):
            xyz = (points.xyz @ points.pose[:3, :3].T + points.pose[:3, 3]).astype(np.float32)
            size = max(2 * points.radius, _LEAST_POINT * self._reach)
            return self._api.add_point_cloud(
                path, xyz, _OBSTACLE, point_size=size, point_shape="circle", precision="float32"
            )
        solid = solid_of(shapes, self._reach)
        return self._api.add_mesh_simple(
            path, *solid, color=_OBSTACLE, flat_shading=True, opacity=0.85
        )

    def show_scene(self, scene: Scene, is_held: Callable[[Any], bool]) -> None:
        """Each obstacle hangs from a handle, which is left alone while the user drags it."""
        self._solids.beside = scene.joint_states
        wanted = {name: ("", shapes) for name, shapes in scene.objects.items()}
        wanted |= {name: (held.link, held.shapes) for name, held in scene.attached.items()}
        for name, drawn in list(self._objects.items()):
            if name not in wanted or wanted[name][0] != drawn.link:
                self._objects.pop(name).handle.remove()
        for name, (link, shapes) in wanted.items():
            drawn = self._objects.get(name) or self._new_object(name, link)
            if drawn.shapes is not shapes and not is_held(drawn.handle):
                frame = np.eye(4) if link else shapes[0].pose
                put(drawn.handle, frame)
                self._solid(f"{drawn.handle.name}/solid", [s.moved(inverse(frame)) for s in shapes])
                drawn = drawn._replace(shapes=shapes)
            self._objects[name] = drawn

    def _new_object(self, name: str, link: str) -> _Object:
        path = f"/objects/{next(self._numbers)}"
        if link:
            return _Object(self._api.add_frame(path, show_axes=False), link, ())
        handle = self._api.add_transform_controls(
            path, 0.1 * self._reach, disable_sliders=True, depth_test=False
        )
        self._on_obstacle(name, handle)
        return _Object(handle, link, ())

    def show_clearance(self, least: tuple[Array, str] | None) -> None:
        """From its two points and its length in words."""
        self._line.visible = self._length.visible = bool(least)
        if least:
            self._line.points = least[0][None].astype(np.float32)
            self._length.position, self._length.text = least[0].mean(axis=0), least[1]

    def show_path(self, poses: Array, failed: Array | None) -> None:
        if len(tips := poses[:, :3, 3]) > 1:
            self._api.add_line_segments("/path", np.stack([tips[:-1], tips[1:]], axis=1), CHOSEN)
        if failed is not None:
            radius = _FAILURE * self._reach
            self._api.add_icosphere("/failure", radius, COLOURS["limits"], position=failed[:3, 3])

    def link_pose(self, link: str, stance: Stance) -> Array:
        return self._solids.link_pose(link, stance)

    def show(self, stance: Stance, verdict: str = "") -> None:
        colour = COLOURS[verdict] if verdict else CHOSEN
        for handle, matrices in zip(self._robot, self._solids.placed(stance), strict=True):
            _arrange(handle, matrices, np.tile(colour, (len(matrices), 1)))
        for handle, link, _ in self._objects.values():
            if link:
                put(handle, self.link_pose(link, stance))

    def show_ghosts(self, ghosts: Sequence[tuple[Stance, str]]) -> None:
        placed = [self._solids.placed(stance) for stance, _ in ghosts]
        for i, handle in self._ghosts.items():
            handle.visible = bool(ghosts)
            if ghosts:
                counts = [len(each[i]) for each in placed]
                colours = np.repeat([COLOURS[verdict] for _, verdict in ghosts], counts, axis=0)
                _arrange(handle, np.concatenate([each[i] for each in placed]), colours)


def _arrange(handle: Any, matrices: Array, colours: Array) -> None:
    scales, turns = np.linalg.norm(matrices[:, :3, :3], axis=1), matrices.copy()
    turns[:, :3, :3] /= scales[:, None]
    handle.batched_wxyzs = viser.transforms.SO3.from_matrix(turns[:, :3, :3]).wxyz.astype(
        np.float32
    )
    handle.batched_positions = matrices[:, :3, 3].astype(np.float32)
    handle.batched_scales = scales.astype(np.float32)
    handle.batched_colors = colours.astype(np.uint8)
