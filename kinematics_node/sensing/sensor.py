"""What one sensor shows of the obstacles, cloud after cloud."""

import math
from collections.abc import Sequence

import numpy as np

from ..checks import Array, sealed
from ..collision.body import joints_of, whole_robot
from ..collision.distance.layout import PARENT, RADIUS
from ..collision.linkage import Arm
from ..collision.scene import Scene
from ..errors import InputError
from ..model.serial import LIFT, SLIDE, VARIABLE
from ..model.shapes import Points
from . import known, sifting
from .known import Known
from .sifting import CLEARED, MOST_CELLS, OCCUPIED, WIDEST, grid_of, recall, sift

_NOTHING = sealed(np.empty((0, 3)))
_FARTHEST = 100.0  # m that a slide without limits is taken to travel
_HALF_DIAGONAL = math.sqrt(3) / 2 + 1e-9  # of a cell, in its edges


class Sensor:
    """One thread at a time may use it.

    Args:
        resolution: The edge of a cell. Each cell that holds a point gives a ball that holds it all.
        padding: Points that are nearer than this to the robot or a known object are a part of it.
    """

    def __init__(self, resolution: float, padding: float) -> None:
        self._grid, self._earlier = grid_of(resolution, padding, 0.0), _NOTHING

    def see(
        self, xyz: Sequence[Array], pose: Array, known: Known, reach: float, remember: bool
    ) -> Points:
        """The obstacles within `reach` of the base, from x, y and z in the frame at a pose.

        With `remember`, that frame's origin is the sensor, and what it cannot see now is kept.

        Raises:
            InputError: They fill too many cells. Nothing is then forgotten.
        """
        grid, resolution = self._grid._replace(reach=reach), self._grid.resolution
        if reach > resolution * WIDEST / 2:
            raise InputError(f"a resolution of {resolution} is too fine for a reach of {reach:.3g}")
        poses = np.ascontiguousarray(pose[:3].T).reshape(1, 12)
        count = sift(grid, known, poses, xyz)
        if remember and count <= MOST_CELLS:
            count = recall(grid, known, poses, self._earlier, count)
        if count > MOST_CELLS:
            raise InputError(
                f"it fills more than {MOST_CELLS:,} cells of {resolution}; raise sensing.resolution"
            )
        occupied = np.flatnonzero(grid.cells[:count, CLEARED] == OCCUPIED)
        self._earlier = grid.cells.take(occupied, axis=0)
        centres = np.rint(self._earlier[:, :3] * (1.0 / resolution)) * resolution
        return Points(centres, _HALF_DIAGONAL * resolution)

    def forget(self) -> None:
        self._earlier = _NOTHING


def reach_of(arm: Arm, scene: Scene, q: Array) -> float:
    """No point that is farther from the base can come within its padding of the robot.

    `q` has the values of all the joints of the description.
    """
    bounds = {j.name: j.bounds for j in arm.tree.joints.values()} if arm.tree else {}
    ranges = [bounds.get(name) or (math.inf,) for name in joints_of(arm)]
    travels = np.maximum(np.abs(q), [max(map(abs, each)) for each in ranges]).clip(max=_FARTHEST)
    linkage, solids, parts = whole_robot(arm, scene.link_radius, tuple(scene.attached.items()))
    reaches = np.linalg.norm(linkage[:, 9:12], axis=1) + np.abs(linkage[:, LIFT])
    slides = np.flatnonzero(linkage[:, SLIDE])
    reaches[slides] += (
        np.abs(linkage[slides, SLIDE]) * travels[linkage[slides, VARIABLE].astype(int)]
    )
    for row, parent in enumerate(linkage[1:, PARENT].astype(int).tolist(), 1):
        reaches[row] += reaches[parent]
    roots = solids.nodes[parts[:, 1]]
    farthest = reaches[parts[:, 0]] + np.linalg.norm(roots[:, 9:12], axis=1) + roots[:, RADIUS]
    return float(farthest.max(initial=0.0)) + max([scene.padding, *scene.paddings.values()])


def prepare() -> None:
    known.prepare()
    sifting.prepare()
