"""Trying to catch the solver out on one arm: a pose made from a posture must give it back."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..algebra.periodic import wrapped
from ..checks import Array
from ..geometry.poses import pose_from_rpy
from ..model.kinematics import jacobians_of
from ..model.results import Assemblies, Roots, Solutions
from ..model.serial import Serial
from ..model.tolerances import EXACT, TINY
from ..robots import Chain, Platform, Robot
from ..robots.boundary import mechanism_of
from .least_motion import check_least_motion
from .tally import Tally, random_postures

OFFSETS = (1e-3, 1e-6, 1e-9)  # rad from a singular posture, or of disturbance to an axis

_SAME = 1e-6  # rad
_CHUNK = 10_000
_TWICE = 1e-8  # rad; two solutions this near are one that was listed twice
_ON_SELF_MOTION = 1e-2  # rad; sliding along a family gets at least this near any member
_MEMBERS, _BETWEEN_MEMBERS = 2000, 0.03  # of a platform's self-motion; reaches and rad
_SINGULAR_DETERMINANT = 1e-9  # of the Jacobian; at right angles it is zero or far larger
_POSE_NOISE = 5e-14  # residual; the rounding of a pose, with room for that of the solver
_MULTIPLE_ROOT = 0.05  # rad by which that can move a multiple root


def right_angles(arm: Chain, most: int, random: np.random.Generator) -> Array:
    """All postures with each joint at a multiple of 90 degrees, or `most` of them."""
    steps = np.where(arm.periods > 0, np.pi / 2, arm.reach / 4)
    if 4**arm.dof > most:
        return random.integers(-1, 3, (most, arm.dof)) * steps
    return np.array(list(itertools.product((-1, 0, 1, 2), repeat=arm.dof))) * steps


def singular_postures(arm: Chain, count: int, random: np.random.Generator) -> Array:
    """Of a six-joint arm: half from bisecting det J, half at right angles, where several meet."""

    def det(q: Array) -> Array:
        return np.linalg.det(jacobians_of(mechanism_of(arm).serial, q / mechanism_of(arm).units))

    a, b = random_postures(arm, 4 * count, random), random_postures(arm, 4 * count, random)
    crossing = np.flatnonzero(det(a) * det(b) < 0)[: (count + 1) // 2]
    a, b = a[crossing], b[crossing]
    for _ in range(60):
        same = (det(a) * det((a + b) / 2) > 0)[:, None]
        a, b = np.where(same, (a + b) / 2, a), np.where(same, b, (a + b) / 2)
    square = random.permutation(right_angles(arm, 4096, random))
    return np.vstack([a, square[np.abs(det(square)) < _SINGULAR_DETERMINANT][: count - len(a)]])


def disturbed(arm: Chain, size: float, random: np.random.Generator) -> Chain:
    """The arm with every axis shifted and tilted, as calibration and rounding do."""
    serial = mechanism_of(arm).serial
    nudges = random.uniform(-size, size, (len(serial.links), 2, 3))
    links = serial.links @ [pose_from_rpy(xyz * arm.reach, rpy) for xyz, rpy in nudges]
    return Chain(Serial(links, serial.joints), arm.joint_names, arm.limits, arm.name)


def gaps(arm: Chain, a: Array, b: Array) -> Array:
    """The largest difference in any joint, the short way round, in rad or reaches."""
    return np.abs(wrapped(a - b, arm.periods) / mechanism_of(arm).units).max(axis=-1)


def errors(arm: Chain, q: Array, pose: Array) -> Array:
    """How far forward kinematics puts each posture from the pose, whatever the solver claims."""
    error = np.abs(arm.fk(q.reshape(-1, arm.dof)) - pose)
    return np.maximum(error[:, :3, :3].max(axis=(1, 2)), error[:, :3, 3].max(axis=1) / arm.reach)


def _blur(found: Roots) -> Array:
    """How far the rounding of a pose can move each of its solutions."""
    return np.clip(_POSE_NOISE / (found.margin + TINY), _SAME, _MULTIPLE_ROOT)


def holds(arm: Chain, found: Solutions, q: Array) -> bool:
    """Whether a posture is among the solutions, as far as the pose's 16 digits can tell."""
    blur = _blur(found)
    if (gaps(arm, found.q, q) <= blur).any():
        return True
    chain = mechanism_of(arm)
    problem = chain.solver.problem(arm.fk(q), None)
    seed = q / chain.units
    for motion in found.self_motions:
        nearest = problem.nearest(motion.points / chain.units, seed, chain.serial.box, 8)
        if (np.abs(nearest[:, : arm.dof] - seed).max(axis=1) < _ON_SELF_MOTION).any():
            return True
    return False


def check_each(arm: Chain, postures: Array, name: str) -> Tally:
    """Each pose is solved exactly, `ik` holds the posture once, and `solve` from it returns it."""
    tally = Tally(name, len(postures))
    for q, pose in zip(postures, arm.fk(postures), strict=True):
        found = arm.ik(pose)
        worst = errors(arm, found.q, pose).max(initial=0.0)
        tally.worst_residual = max(tally.worst_residual, worst)
        faults = {
            "unsolved": not len(found),
            "inexact": worst > max(EXACT, mechanism_of(arm).solver.tolerance),
            "missed": not found.sampled and not holds(arm, found, q),
            "twice": (gaps(arm, found.q[:, None], found.q) < _TWICE).sum() > len(found),
        }
        if (arm.limits.lower <= q).all() and (q <= arm.limits.upper).all():
            best = arm.solve(pose, seed=q)
            faults["moved"] = not len(best) or mechanism_of(arm).separation(best.q[0], q) > _SAME
        tally.failures += [(fault, q) for fault, happened in faults.items() if happened]
    return tally


def check_random(arm: Chain, count: int, random: np.random.Generator) -> Tally:
    """In batches; a posture that is not plainly there, and there once, gets a closer look."""
    tally = Tally("random", count)
    for start in range(0, count, _CHUNK):
        q = random_postures(arm, min(_CHUNK, count - start), random)
        poses = arm.fk(q)
        many = arm.ik_batch(poses)
        filled = np.arange(many.q.shape[1]) < many.count[:, None]
        error = np.zeros(filled.shape)
        error[filled] = errors(arm, many.q[filled], np.repeat(poses, many.count, axis=0))
        tally.worst_residual = max(tally.worst_residual, error.max(initial=0.0))
        doubtful = ~(gaps(arm, many.q, q[:, None]) < _SAME).any(axis=1) | (error > EXACT).any(
            axis=1
        )
        for i in range(1, many.q.shape[1]):
            doubtful |= (gaps(arm, many.q[:, :i], many.q[:, i, None]) < _SAME).any(axis=1)
        tally.failures += check_each(arm, q[doubtful], "").failures
    return tally


def check_redundant(arm: Chain, count: int, random: np.random.Generator) -> Tally:
    """From the middle of the limits, `solve` reaches poses that were made within them."""
    tally = Tally("within limits", count)
    postures = random_postures(arm, count, random, limited=True)
    for q, pose in zip(postures, arm.fk(postures), strict=True):
        best = arm.solve(pose).q[:1]
        worst = errors(arm, best, pose).max(initial=0.0)
        tally.worst_residual = max(tally.worst_residual, worst)
        inside = (arm.limits.lower <= best).all() and (best <= arm.limits.upper).all()
        if not len(best) or not inside or worst > mechanism_of(arm).solver.tolerance:
            tally.failures.append(("unsolved", q))
    return tally


def holds_pose(platform: Platform, found: Assemblies, pose: Array) -> bool:
    """Whether a pose is an assembly mode, or is singular and lies on one of the self-motions."""
    distances = mechanism_of(platform).distances
    if (distances(found.poses, pose) < _blur(found)).any():
        return True
    singular = bool((platform.ik(pose).parallel_margin < _SAME).any())
    return singular and any(
        distances(motion.sample(_MEMBERS), pose).min() < _BETWEEN_MEMBERS * motion.dimension**2
        for motion in found.self_motions
    )


def check_platform(platform: Platform, count: int, random: np.random.Generator) -> Tally:
    """Each working mode of a random pose must have that pose among its assembly modes."""
    tally, spatial = Tally("round trips"), platform.dof == 6
    centres = platform.base.mean(axis=0), platform.platform.mean(axis=0)
    for _ in range(100 * count):
        xyz, rpy = random.uniform(-1, 1, (2, 3)) * [[1, 1, spatial], [spatial, spatial, 1]]
        pose = pose_from_rpy(centres[0] + platform.reach * xyz, np.pi * rpy)
        pose[:3, 3] -= pose[:3, :3] @ centres[1]
        for q in platform.ik(pose).q[: count - tally.poses]:
            found, tally.poses = platform.assemblies(q), tally.poses + 1
            tally.worst_residual = max(tally.worst_residual, found.residual.max(initial=0.0))
            if not holds_pose(platform, found, pose):
                tally.failures.append(("missed", q))
        if tally.poses == count:
            break
    return tally


def check(arm: Robot, count: int, special: int, seed: int = 0) -> Iterator[Tally]:
    """Check `count` random postures, and up to `special` at right angles and near singularities."""
    random = np.random.default_rng(seed)
    arm.prepare()
    if isinstance(arm, Platform):
        yield check_platform(arm, count, random)
    if not isinstance(arm, Chain):
        return
    yield (check_redundant if arm.rank < arm.dof else check_random)(arm, count, random)
    yield check_each(arm, right_angles(arm, special, random), "right angles")
    if arm.rank < arm.dof:
        yield from check_least_motion(arm, count, random)
    if arm.dof == arm.rank == 6:
        singular = singular_postures(arm, max(special // 16, 2), random)
        away = random.normal(size=singular.shape)
        away *= mechanism_of(arm).units / np.linalg.norm(away, axis=1, keepdims=True)
        near = np.vstack([singular + offset * away for offset in OFFSETS])
        yield check_each(arm, near, "near singular")
