"""What the page draws in three dimensions. No name from a file is used in a node's path."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import viser

from ..checks import Array
from ..collision.scene import Scene
from ..geometry.poses import pose_from_quaternion, quaternion_of
from ..model.shapes import Shape
from ..robots import Chain, Robot
from .solids import ChainSolids, PlatformSolids, Solid, Stance, solid_of

# By the filter that rejected a solution. They are the colours of the node's markers.
COLOURS = {
    "": (51, 128, 255),
    "limits": (230, 51, 51),
    "singular": (255, 153, 0),
    "travel": (153, 153, 153),
    "collision": (179, 51, 204),
    "start": (40, 40, 40),
}
CHOSEN = 60, 190, 90
_OBSTACLE = 190, 160, 110
_GHOST = 0.16  # opacity


def pose_of(handle: Any) -> Array:
    return pose_from_quaternion(handle.position, np.roll(handle.wxyz, -1))


def put(handle: Any, pose: Array) -> None:
    handle.position, handle.wxyz = pose[:3, 3], np.roll(quaternion_of(pose), 1)


class Stage:
    def __init__(self, server: viser.ViserServer, robot: Robot, scene: Scene) -> None:
        self._api, self._reach = server.scene, robot.reach
        kind: Any = ChainSolids if isinstance(robot, Chain) else PlatformSolids
        self._solids: ChainSolids | PlatformSolids = kind(robot, scene.link_radius)
        self._robot = [
            self._copies(f"/robot/{i}", s, None) for i, s in enumerate(self._solids.fine)
        ]
        self._ghosts = {
            i: self._copies(f"/ghosts/{i}", solid, _GHOST)
            for i, solid in enumerate(self._solids.coarse)
            if self._solids.moves[i]
        }
        self._held = [
            (item.link, self._solid(f"/held/{i}", item.shapes))
            for i, item in enumerate(scene.attached.values())
        ]
        self._obstacles, size = 0, 4 * robot.reach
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
        solid = solid_of(shapes, self._reach)
        return self._api.add_mesh_simple(
            path, *solid, color=_OBSTACLE, flat_shading=True, opacity=0.85
        )

    def add_obstacle(self, shapes: Sequence[Shape], pose: Array) -> Any:
        """A handle at a pose, which carries shapes that are given in its frame."""
        path, self._obstacles = f"/obstacles/{self._obstacles}", self._obstacles + 1
        handle = self._api.add_transform_controls(
            path, 0.1 * self._reach, disable_rotations=True, disable_sliders=True, depth_test=False
        )
        put(handle, pose)
        self._solid(f"{path}/solid", shapes)
        return handle

    def show(self, stance: Stance, verdict: str = "") -> None:
        colour = COLOURS[verdict] if verdict else CHOSEN
        for handle, matrices in zip(self._robot, self._solids.placed(stance), strict=True):
            _arrange(handle, matrices, np.tile(colour, (len(matrices), 1)))
        for link, handle in self._held:
            put(handle, self._solids.link_pose(link, stance))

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
