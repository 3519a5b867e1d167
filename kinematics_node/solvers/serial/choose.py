"""The one place that chooses a fast method for six joints, from the geometry alone."""

import numpy as np

from ...checks import Array
from ...model.kinematics import poses_of
from ...model.serial import Serial
from ..numeric.problem import spread_over
from . import closed_form, elimination, quartic
from .loop import DOUBT, FIRST

# A defect up to this, in rad or reaches, is rounding in a description. The closed form then only
# proposes postures, and Newton's method moves them onto the arm as it is written.
_SPECIAL = 2e-9
_NEARLY_SPECIAL = 2e-3
_LEAST_DOUBT = 1e-12
_DOUBT_PER_DEFECT = 100.0
_CROSSING = 1e-3  # the least sine between two axes whose meeting point is well defined
_TRIAL_POSES = 32
_ZOOMS, _FEW_ZOOMS = 24, 2
_MUCH_QUICKER = 0.25  # of the poses; a cut that solves so many more without zooms gets a first try
_EQUATION_NOISE = 1e-15  # the rounding error of the elimination's equations
_SECOND_OPINION = 1e-13  # A later cut overrules the first one's doubt, so it must be surer.
_MOST_CUTS = 3
_LEAST_BATCH = 256
_EXACTLY_SPECIAL = 1e-14  # rad or reaches; a smaller defect is the rounding of our own sums
_COPLANAR = 2e-15  # reaches; the moment of one axis about the next
_SAME_ANGLE = 1e-12  # 1 - cos of the gap between two angles that are one: 1.4e-6 rad


# For each way to solve: its kernels for single poses and for batches, and its most postures.
_SOLVERS = {
    "quadratics": (closed_form.solve, closed_form.solve_many, 8),
    "quartic": (quartic.solve, quartic.solve, 8),
    "elimination": (elimination.solve, elimination.solve_many, 16),
}


class FastMethod:
    def __init__(self, name: str, solver: str, cuts: Array) -> None:
        self.name, self._solver, self.cuts = name, solver, cuts
        self.kernel, self.batch_kernel, self.most = _SOLVERS[solver]

    @property
    def special_joint(self) -> int | None:
        """For a closed form, the first of its three axes that meet or are parallel."""
        return None if self._solver == "elimination" else (int(self.cuts[0, FIRST]) + 3) % 6

    def run(self, tables: Array, scale: float, poses: Array) -> tuple[Array, Array]:
        """Rows and counts for a stack of poses, or of arms."""
        size = max(len(tables) // 7, poses.size // 16)
        rows, counts = np.empty((size, self.most, 8)), np.empty(size, np.int64)
        self.kernel(tables, scale, self.cuts, poses.reshape(-1, 4), rows.reshape(-1, 8), counts)
        return rows, counts

    def run_batch(self, serial: Serial, poses: Array, rows: Array, counts: Array) -> None:
        """For a few poses, the wider kernel is not worth compiling. Both give the same results."""
        kernel = self.batch_kernel if len(poses) >= _LEAST_BATCH else self.kernel
        flat = poses.reshape(-1, 4), rows.reshape(-1, 8)
        kernel(serial.table, serial.scale, self.cuts, *flat, counts)

    def __reduce__(self) -> tuple[object, ...]:
        return FastMethod, (self.name, self._solver, self.cuts)


def _restore(name: str, cuts: Array, most: int) -> FastMethod:
    """Robots that version 0.1 pickled name this."""
    return FastMethod(name, "elimination" if most == 16 else "quartic", cuts)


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


def _is_flat(serial: Serial, cut: list[float]) -> bool:
    """Whether two of a cut's first three axes lie in one plane at every pose."""
    links = [serial.table[(int(cut[FIRST]) + i) % 6 + 1] for i in (0, 1) if cut[FIRST] + i != 5]
    return any(abs(link[6] * link[10] - link[7] * link[9]) < _COPLANAR for link in links)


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
    solver = "quadratics" if all(_is_flat(serial, cut) for cut in cuts) else "quartic"
    return FastMethod(f"closed form (three {axes} axes)", solver, np.array(cuts))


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
        method = FastMethod("", "elimination", np.array([cut]))
        rows, _ = method.run(serial.table, serial.scale, poses[:count])
        agrees = np.cos(rows[:, :, :6] - postures[:count, None]).min(axis=2) > 1 - _SAME_ANGLE
        return float(agrees.any(axis=1).mean())

    cuts = [
        [first, direction, _ZOOMS, _EQUATION_NOISE] for first in range(6) for direction in (1, -1)
    ]
    usable = [cut for cut in cuts if share_solved(cut, 4)]
    # A cut that needs no zooms is the quicker.
    quick = [share_solved([*cut[:2], 0, _EQUATION_NOISE], _TRIAL_POSES) for cut in usable]
    scores = [
        (share_solved(cut, _TRIAL_POSES) + 0.05 * share, cut, share)
        for cut, share in zip(usable, quick, strict=True)
    ]
    if not scores:
        return None
    (_, first, share), *others = sorted(scores, reverse=True)[:_MOST_CUTS]
    best = [first, *([*cut[:DOUBT], _SECOND_OPINION] for _, cut, _ in others)]
    if max(quick) > share + _MUCH_QUICKER:
        best.insert(0, [*usable[quick.index(max(quick))][:2], _FEW_ZOOMS, _EQUATION_NOISE])
    return FastMethod("elimination", "elimination", np.array(best))


def fast_method(serial: Serial) -> FastMethod | None:
    return closed_form_for(serial) or elimination_for(serial)


def _six_revolute(serial: Serial) -> bool:
    return serial.kinds == "RRRRRR"
