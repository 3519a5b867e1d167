"""The one place that chooses a fast method for six joints, from the geometry alone."""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...kernels.jit import Entry
from ...model.kinematics import poses_of
from ...model.serial import Serial
from ..numeric.problem import spread_over
from . import closed_form, elimination
from .loop import DOUBT

# A defect up to this, in rad or reaches, is rounding in a description. The closed form then only
# proposes postures, and Newton's method moves them onto the arm as it is written.
_SPECIAL = 2e-9
_NEARLY_SPECIAL = 2e-3
_LEAST_DOUBT = 1e-12
_DOUBT_PER_DEFECT = 100.0
_CROSSING = 1e-3  # the least sine between two axes whose meeting point is well defined
_TRIAL_POSES = 32
_ZOOMS = 24
_EQUATION_NOISE = 1e-15  # the rounding error of the elimination's equations
_SECOND_OPINION = 1e-13  # A later cut overrules the first one's doubt, so it must be surer.
_MOST_CUTS = 3
_EXACTLY_SPECIAL = 1e-14  # rad or reaches; a smaller defect is the rounding of our own sums
_SAME_ANGLE = 1e-12  # 1 - cos of the gap between two angles that are one: 1.4e-6 rad


@dataclass(frozen=True, eq=False)
class FastMethod:
    name: str
    kernel: Entry
    cuts: Array
    most: int

    def run(self, tables: Array, scale: float, poses: Array) -> tuple[Array, Array]:
        """Rows and counts for a stack of poses, or of arms."""
        size = max(len(tables) // 7, poses.size // 16)
        rows, counts = np.empty((size, self.most, 8)), np.empty(size, np.int64)
        self.kernel(tables, scale, self.cuts, poses.reshape(-1, 4), rows.reshape(-1, 8), counts)
        return rows, counts

    def __reduce__(self) -> tuple[object, ...]:
        return _restore, (self.name, self.cuts, self.most)


def _restore(name: str, cuts: Array, most: int) -> FastMethod:
    return FastMethod(name, elimination.solve if most == 16 else closed_form.solve, cuts, most)


def special_axes(serial: Serial, most: float = _SPECIAL) -> list[tuple[int, float, float]]:
    """Each run of three parallel or meeting axes: its first joint, its form and its defect."""
    frames = serial.frames(np.zeros(serial.dof))
    axes, points, found = frames[:-1, :3, 2], frames[:-1, :3, 3] / serial.scale, []
    sines = np.linalg.norm(np.cross(axes[:-1], axes[1:]), axis=1)
    for i in range(len(axes) - 2):
        if any(joint.slide or joint.lift for joint in serial.joints[i : i + 3]):
            continue
        form, defect = closed_form.PARALLEL, sines[i : i + 2].max()
        if sines[i : i + 2].min() > _CROSSING:
            across = np.eye(3) - axes[i : i + 3, :, None] * axes[i : i + 3, None]
            feet = across @ points[i : i + 3, :, None]
            centre = np.linalg.solve(across.sum(axis=0), feet.sum(axis=0))
            form, defect = closed_form.INTERSECTING, np.abs(across @ centre - feet).max()
        if defect < most:
            found.append((i, form, float(defect)))
    return found


def closed_form_for(serial: Serial, most: float = _SPECIAL) -> FastMethod | None:
    special = special_axes(serial, most) if _six_revolute(serial) else []
    if not special:
        return None
    cuts = [
        [(first + 3) % 6, 1, form, _LEAST_DOUBT + _DOUBT_PER_DEFECT * defect]
        for first, form, defect in sorted(
            special, key=lambda axes: (axes[2] > _EXACTLY_SPECIAL, -axes[0])
        )
    ]
    axes = "parallel" if cuts[0][2] == closed_form.PARALLEL else "intersecting"
    return FastMethod(f"closed form (three {axes} axes)", closed_form.solve, np.array(cuts), 8)


def rough_form_for(serial: Serial) -> FastMethod | None:
    """The closed form of a nearly special arm. Its postures are exact, but it may miss some."""
    if method := closed_form_for(serial, _NEARLY_SPECIAL):
        method.cuts[:, DOUBT] = _LEAST_DOUBT
    return method


def elimination_for(serial: Serial) -> FastMethod | None:
    """Most of the twelve cuts are degenerate for a real arm, so try each on a few poses."""
    if not _six_revolute(serial):
        return None
    postures = spread_over(serial.box, _TRIAL_POSES)
    poses = poses_of(serial, postures)

    def share_solved(cut: list[float], count: int) -> float:
        method = FastMethod("", elimination.solve, np.array([cut]), 16)
        rows, _ = method.run(serial.table, serial.scale, poses[:count])
        agrees = np.cos(rows[:, :, :6] - postures[:count, None]).min(axis=2) > 1 - _SAME_ANGLE
        return float(agrees.any(axis=1).mean())

    cuts = [
        [first, direction, _ZOOMS, _EQUATION_NOISE] for first in range(6) for direction in (1, -1)
    ]
    scores = [
        # A cut that needs no zooms is the quicker.
        (
            share_solved(cut, _TRIAL_POSES)
            + 0.05 * share_solved([*cut[:2], 0, _EQUATION_NOISE], _TRIAL_POSES),
            cut,
        )
        for cut in cuts
        if share_solved(cut, 4)
    ]
    best = [cut for _, cut in sorted(scores, reverse=True)[:_MOST_CUTS]]
    for cut in best[1:]:
        cut[DOUBT] = _SECOND_OPINION
    return FastMethod("elimination", elimination.solve, np.array(best), 16) if best else None


def fast_method(serial: Serial) -> FastMethod | None:
    return closed_form_for(serial) or elimination_for(serial)


def _six_revolute(serial: Serial) -> bool:
    return serial.kinds == "RRRRRR"
