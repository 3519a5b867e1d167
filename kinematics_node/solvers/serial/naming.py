"""The names of a closed form's solutions: which shoulder, which elbow and which wrist.

Three axes in a row share a point C, and two of the other three share a point P. Either may lie at
infinity, where axes are parallel. The Jacobian's determinant is then a product of three factors:

- the three axes lie in one plane;
- C lies in the plane of the two axes;
- the remaining axis meets the line through P and C.

Each factor is zero at one kind of singularity, and the eight solutions differ in their signs. From
base to tip they are the shoulder, the elbow and the wrist. So a name changes only in a singularity.
"""

from functools import cached_property

import numpy as np

from ...checks import Array
from ...errors import InputError, shown, suggestion
from ...geometry.frames import Vector, compose, cross, dot, get_frame, plus, put_frame, times
from ...kernels.jit import entry, inlined, reads, scratch, writes
from ...model.kinematics import moved
from ...model.serial import Serial

WORDS = ("front", "back"), ("up", "down"), ("noflip", "flip")
SEED = "seed"

_PARALLEL = 2e-3  # the sine up to which two axes are parallel but for rounding
_ON_THE_EDGE = 1e-4  # A factor this small may have either sign, as a real arm is never exact.
_CLEARLY = 0.1  # reaches by which an arm at zero leans to one side
_OFFSET = 0.01  # reaches by which a shoulder stands to one side
_SAMPLES, _STEPS = 256, 256


def signs_of(name: str) -> Array:
    """For the shoulder, the elbow and the wrist: 1 or -1, or 0 where a name leaves it open."""
    signs, known = np.zeros(3), [word for pair in WORDS for word in pair]
    for word in name.lower().replace(",", " ").split() or [name]:
        if word not in known:
            raise InputError(
                f"branch must be {SEED!r} or words of {', '.join(known)}, not {shown(name)}"
                + suggestion(word, [SEED, *known])
            )
        part, side = divmod(known.index(word), 2)
        if signs[part] == 2 * side - 1:
            raise InputError(f"the branch {shown(name)} has both of {' and '.join(WORDS[part])}")
        signs[part] = 1 - 2 * side
    return signs


def name_of(signs: Array) -> str:
    return " ".join(pair[int(sign < 0)] for pair, sign in zip(WORDS, signs, strict=True) if sign)


class Branches:
    """Of six revolute joints, of which three from the index `first` on share a point."""

    def __init__(self, serial: Serial, first: int) -> None:
        self._serial, self._first = serial, first

    def names(self, q: Array) -> list[str]:
        """For (N, 6) joint values. In a singularity, the name is that of either side."""
        return [name_of(row) for row in _worded(np.where(self._factors(q) < 0, -1, 1))]

    def signs(self, q: Array) -> Array:
        """(N, 3) as from `signs_of`. A singularity leaves its word open."""
        factors = self._factors(q)
        return _worded(np.sign(factors) * (np.abs(factors) > _ON_THE_EDGE))

    def matches(self, q: Array, wanted: Array) -> Array:
        return np.asarray((self.signs(q) * wanted >= 0).all(axis=1))

    def narrowed(self, box: Array, start: Array, wanted: Array) -> Array:
        """A (2, 6) box about a start, without the values of one joint that alone change a word."""
        box = box.copy()
        for part, joint in self._sole_joints:
            q = np.tile(start, (_STEPS, 1))
            for side in (0, 1) if wanted[part] and (part != 1 or wanted[0]) else ():
                q[:, joint] = np.linspace(start[joint], box[side, joint], _STEPS)
                factors = self._factors(q)[:, part] * wanted[part] * (wanted[0] if part == 1 else 1)
                if (wrong := factors < -_ON_THE_EDGE).any():
                    box[side, joint] = q[max(wrong.argmax() - 1, 0), joint]
        return box

    def _factors(self, q: Array) -> Array:
        """(N, 3), each positive in front, with the elbow up, and with no flip."""
        return self._unsigned(q) * self._orientation

    def _meeting(self, i: int) -> tuple[float, float]:
        """Where axis i comes nearest the next: a height on it, and 1; or 1 and 0 for infinity."""
        axis, origin = self._serial.links[i + 1, :3, 2:].T / [[1.0], [self._serial.scale]]
        if (sine := np.hypot(*axis[:2])) < _PARALLEL:
            return 1.0, 0.0
        return origin[2] - axis[2] * (axis[:2] @ origin[:2]) / sine**2, 1.0

    @cached_property
    def _pair_and_lone(self) -> tuple[int, int]:
        """The first of the two other axes that lie most nearly in a plane, and the third."""
        rest = [(self._first + 3 + k) % 6 for k in range(3)]
        links = self._serial.links

        def skew(i: int) -> float:
            return np.inf if i == 5 else abs(np.cross(*links[i + 1, :3, 2:].T)[2]).round(9)

        return (rest[1], rest[0]) if skew(rest[1]) <= skew(rest[0]) else (rest[0], rest[2])

    @cached_property
    def _layout(self) -> tuple[Array, Array]:
        """As `_find_factors` takes it, and the order of its factors from base to tip."""
        i, (a, lone) = self._first, self._pair_and_lone
        joints = np.array([i, a, lone, *self._meeting(i), *self._meeting(a)], float)
        return joints, np.argsort([i + 1, a + 0.5, lone])

    def _unsigned(self, q: Array) -> Array:
        (joints, order), factors = self._layout, np.empty((len(q), 3))
        _find_factors(self._serial.table, joints, np.asarray(q, float), factors)
        return factors[:, order]

    @cached_property
    def _orientation(self) -> Array:
        """The sign of each factor, from how it goes with what its word describes."""
        q = np.random.default_rng(0).uniform(-np.pi, np.pi, (_SAMPLES, 6))
        q[0] = q[:, 3] = 0.0  # Makers tell the wrist's sides apart with its roll at zero.
        frames = np.array([self._serial.frames(row) for row in q]).swapaxes(0, 1)
        z, o, tips = frames[:6, :, :3, 2], frames[:6, :, :3, 3] / self._serial.scale, frames[6]
        height, finite = self._meeting(4)
        wrist = o[4] + height * z[4] if finite else o[5]
        up = z[0, 0] * _side(z[0, 0, 2].round(), z[0, 0] @ o[1, 0])
        front = np.cross(z[1], up)
        shoulder, leaning = (front[0] @ (point[0] - o[0, 0]) for point in (o[1], wrist))
        shoulder *= abs(shoulder) > _OFFSET
        front *= _side(shoulder, leaning * (abs(leaning) > _CLEARLY), *front[0].round())
        out = z[5, 0] @ (tips[0, :3, 3] / self._serial.scale - wrist[0])
        tool = z[5] * _side(out.round(6), z[5, 0] @ tips[0, :3, 2])
        pitch, forearm = np.cross(up, front), wrist - o[2]  # A positive pitch bends down in front.
        looks = [
            ((wrist - o[0]) * front).sum(axis=1),
            np.linalg.det(np.stack([o[2] - o[1], forearm, pitch], axis=1)),
            np.linalg.det(np.stack([forearm, tool, pitch], axis=1)),
        ]
        return np.where((self._unsigned(q) * np.transpose(looks)).sum(axis=0) < 0, -1.0, 1.0)

    @cached_property
    def _sole_joints(self) -> list[tuple[int, int]]:
        """Each factor that depends on one joint alone, with that joint."""
        q = np.random.default_rng(0).uniform(-np.pi, np.pi, 6)
        changes = np.abs(self._factors(q + np.eye(6)) - self._factors(q[None])) > _ON_THE_EDGE
        return [(part, int(row.argmax())) for part, row in enumerate(changes.T) if row.sum() == 1]


def _worded(signs: Array) -> Array:
    """An elbow that is bent one way is up in front, and down once the arm is over its back."""
    signs[:, 1] *= signs[:, 0]
    return signs


@inlined
def _volume(a: Vector, b: Vector, c: Vector) -> float:
    return float(dot(a, cross(b, c)))


@inlined
def _axis(frames: Array, joint: float) -> tuple[Vector, Vector]:
    """Its direction and its origin."""
    return get_frame(frames, int(joint))[2:]  # type: ignore[no-any-return]


@entry(reads(2), reads(1), reads(2, layout="A"), writes(2))
def _find_factors(table: Array, layout: Array, q: Array, factors: Array) -> None:
    """The layout has the first of the three axes, the first of the two, the lone one, C and P.

    Each of those points is a height on its first axis and a weight, which is 0 at infinity.
    """
    first, pair, lone, c_height, c_weight, p_height, p_weight = layout
    frames = scratch((6, 12))
    for k in range(len(q)):
        frame = get_frame(table, 0)
        for i in range(6):
            put_frame(frames, i, frame)
            frame = compose(moved(frame, table, i, q[k, i]), get_frame(table, i + 1))
        (z, o), (z1, o1), (z2, o2) = (
            _axis(frames, first),
            _axis(frames, first + 1),
            _axis(frames, first + 2),
        )
        c = plus(times(c_weight, o), c_height, z)
        factors[k, 0] = (
            _volume(z, z1, z2) if c_weight else _volume(z, plus(o1, -1.0, o), plus(o2, -1.0, o))
        )
        (z, o), (z1, o1) = _axis(frames, pair), _axis(frames, pair + 1)
        p = plus(times(p_weight, o), p_height, z)
        factors[k, 1] = _volume(z, z1 if p_weight else plus(o1, -1.0, o), plus(c, -c_weight, o))
        z, o = _axis(frames, lone)
        factors[k, 2] = _volume(z, p, c) + _volume(plus(times(p_weight, c), -c_weight, p), o, z)


def prepare() -> None:
    _find_factors.ready()


def _side(*hints: float) -> float:
    """The sign of the first that has one."""
    return next((float(np.sign(hint)) for hint in hints if hint), 1.0)
