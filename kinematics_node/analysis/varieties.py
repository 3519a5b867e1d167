"""Constraint varieties: the equations in Study parameters that a chain's poses meet."""

import math
import time
from collections.abc import Sequence
from functools import reduce
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers, positive
from ..errors import DescriptionError, InputError, shown, warn
from ..geometry.study import dual_conjugate, dual_product, pose_from_study, study_of
from ..model.dh import serial_from_dh
from ..robots import Chain
from .exact import Ring, exact_number, half_tangent
from .implicitization import new_forms, size_of

MOST_DEGREE = 6
_MOST_ENTRIES = 6_000_000  # of a linear system
_GROWTH = 10  # times as long as the one before, that a degree may take
_PROJECTIONS, _NEWTON_STEPS = 60, 60
_REACHED = 1e-5  # reaches and rad


class _Unstated(int):
    """A degree that nobody has set, and so may be raised."""


_USUAL_DEGREE = _Unstated(2)


Scalar = SupportsFloat  # a number, or an expression of SymPy's
Column = Sequence[Scalar] | Array


class Variety(list[Any]):
    """SymPy polynomials. If `complete`, each pose that meets them is one that the chain reaches."""

    complete = True


def chain_variety(
    a: Column,
    alpha: Column,
    d: Column,
    joints: str | None = None,
    rho: Scalar | Column = 1.0,
    degree: int = _USUAL_DEGREE,
    keep_last: bool = False,
    *,
    time_limit: float = 60.0,
) -> Variety:
    """The equations that every pose of a DH chain's tip meets, as a list of SymPy polynomials.

    They are in x0 to y3. The first is Study's quadric, the others rise in degree, and none follows
    from those before it by multiplying and adding. The degree is raised until they cut out the
    chain's poses and no others, which is tested by projecting random points onto them. If that
    fails up to degree 6, or within the limits of size and time, there is a warning, and the list's
    `complete` is false.

    SymPy numbers and symbols stay exact; give a symbolic twist as `2 * atan(t)`. A float is read as
    the nearest fraction with a denominator of up to a million. For a twist that is tan(alpha / 2),
    unless the twist is a multiple of 15 degrees.

    With `keep_last`, the last joint stays in the equations as u: tan(q / 2) for R, q for P, and
    tan(q / 4) for A. That is how Robinson describes a 3A chain, which meets no quartic without it.

    Args:
        a, alpha, d, joints, rho: The standard DH table, as for `Chain.from_dh`, in radians.
        degree: If it is given, the degree to go up to, from 1 to 6, whether or not that is enough.
        time_limit: Seconds. No degree is begun that would end after them.

    Raises:
        DescriptionError: The table cannot be used.
        InputError: The degree is too high for this chain.

    Example:
        >>> equations = analysis.chain_variety([3, 0], [np.pi / 2, 0], [0, 0])
    """
    import sympy

    deadline = time.monotonic() + positive(time_limit, "time_limit")
    if degree not in range(1, MOST_DEGREE + 1):
        raise InputError(f"degree must be from 1 to {MOST_DEGREE}, not {shown(degree)}")
    columns = {"a": _column(a, "a"), "alpha": _column(alpha, "alpha"), "d": _column(d, "d")}
    blank = {name: np.ones(len(column)) for name, column in columns.items()}
    kinds = serial_from_dh({**blank, "theta": None}, joints, 1.0, "standard", None, None).kinds
    given = [exact_number(rho, "rho")]
    for length, twist, offset in zip(*columns.values(), strict=True):
        tangent = half_tangent(twist, "dh.alpha")
        given += exact_number(length, "dh.a"), exact_number(offset, "dh.d")
        given += (sympy.S.Zero, sympy.S.One) if tangent is None else (sympy.S.One, tangent)
    ring = Ring(9 + len(kinds), given)
    lift, rows = ring.values[0], [ring.values[i : i + 4] for i in range(1, len(given), 4)]
    links = [_link(ring, *each, lift) for each in zip(kinds, ring.unknowns[9:], rows, strict=True)]
    count = len(kinds) - keep_last
    most = None if isinstance(degree, _Unstated) else degree
    forms, complete = _implicit(ring, links[:count], _chain(ring, kinds[:count]), most, deadline)
    if keep_last:
        last = _link(ring, kinds[-1], ring.unknowns[8], rows[-1], lift)
        undone = *dual_product(ring.unknowns[:8], dual_conjugate(last)), *ring.context.gens()[8:]
        forms[1:] = [ring.reduced(form.compose(*undone)) for form in forms[1:]]
    names = sympy.symbols("x:4 y:4 u")[: 8 + keep_last]
    variety = Variety(ring.as_sympy(form, names) for form in forms)
    variety.complete = complete
    return variety


def stewart_leg_variety(base: ArrayLike, platform: ArrayLike, length: Scalar) -> Variety:
    """As `chain_variety`, for a universal joint, a rod and a ball joint.

    `base` and `platform` are the (3,) points that the leg joins, each in its own frame.

    Raises:
        InputError: A point or the length is not finite.

    Example:
        >>> equations = analysis.stewart_leg_variety((1, 0, 0), (0, 1, 0), 2)
    """
    import sympy

    given = [exact_number(length, "length")]
    for name, point in ("base", base), ("platform", platform):
        numbers(np.zeros(np.shape(point)), name, (3,))
        given += [exact_number(x, name) for x in np.asarray(point, object)]
    ring = Ring(13, given)
    u, (rod, *ends) = ring.unknowns[8:], ring.values
    ball, back = (1, *u[2:], 0, 0, 0, 0), _shift(*(-x for x in ends[3:]))
    factors = _shift(*ends[:3]), _turn(0, 1, u[0]), _turn(1, 1, u[1]), _shift(0, 0, rod), ball, back
    forms = [_study_quadric(ring)]
    forms += new_forms(ring, _product(ring, factors), forms, 2, math.inf)
    return Variety(ring.as_sympy(form, sympy.symbols("x:4 y:4")) for form in forms)


def _column(given: Any, name: str) -> list[Any]:
    values = np.asarray(given, object)
    if values.ndim != 1:
        raise DescriptionError(f"dh.{name} must be a list, not {shown(given)}")
    numbers(
        [0 if hasattr(x, "free_symbols") else x for x in values],
        f"dh.{name}",
        None,
        DescriptionError,
    )
    return list(values)


def _turn(axis: int, cos: Any, sin: Any) -> tuple[Any, ...]:
    """By the cosine and sine of half the angle, up to a factor."""
    return cos, *(sin * int(i == axis) for i in range(3)), 0, 0, 0, 0


def _shift(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    return 2, 0, 0, 0, 0, x, y, z


def _product(ring: Ring, factors: Any) -> list[Any]:
    one = tuple(ring.context.constant(int(i == 0)) for i in range(8))
    return [ring.reduced(x) for x in reduce(dual_product, factors, one)]


def _link(ring: Ring, kind: str, u: Any, row: Sequence[Any], lift: Any) -> list[Any]:
    joint = {
        "R": [_turn(2, 1, u)],
        "P": [_shift(0, 0, u)],
        "A": [_turn(2, 1 - u * u, 2 * u), (1 + u * u, 0, 0, 0, 0, 0, 0, lift * u)],
    }[kind]
    return _product(ring, [*joint, _shift(row[0], 0, row[1]), _turn(0, *row[2:])])


def _study_quadric(ring: Ring) -> Any:
    return sum(ring.unknowns[i] * ring.unknowns[4 + i] for i in range(4))


def _chain(ring: Ring, kinds: str) -> Chain | None:
    """In floats, with the symbols sampled."""
    lift, *values = (float(sum(ring.numeric_terms(x).values())) for x in ring.values)
    a, d, cos, sin = np.reshape(values, (-1, 4))[: len(kinds)].T
    if not lift:
        kinds, lift = kinds.replace("A", "R"), 1.0
    return Chain.from_dh(a, 2 * np.arctan2(sin, cos), d, joints=kinds, rho=lift) if kinds else None


def _implicit(
    ring: Ring, links: list[Any], chain: Chain | None, most: int | None, deadline: float
) -> tuple[list[Any], bool]:
    """The forms, and whether they cut the chain out."""
    study, forms = _product(ring, links), [_study_quadric(ring)]
    if chain and chain.rank == 6:
        return forms, True
    complete, spent, cause = False, 0.0, "that is the highest degree"
    for degree in range(1, (most or MOST_DEGREE) + 1):
        if (size := size_of(ring, study, degree)) > _MOST_ENTRIES:
            cause = f"degree {degree} takes {size:,} entries, past the limit of {_MOST_ENTRIES:,}"
            if most:
                raise InputError(cause)
            break
        began = time.monotonic()
        try:
            if began + _GROWTH * spent > deadline:
                raise TimeoutError
            forms += (new := new_forms(ring, study, forms, degree, deadline))
        except TimeoutError:
            cause = f"degree {degree} would pass the time limit"
            break
        spent = time.monotonic() - began
        complete = complete or bool(new and (not chain or _cuts_out(ring, forms, chain)))
        if complete and not most:
            break
    if not complete:
        warn(f"these {len(forms)} equations also hold poses that the chain cannot reach: {cause}")
    return forms, complete


def _cuts_out(ring: Ring, forms: list[Any], chain: Chain) -> bool:
    """Whether random points, projected onto the forms by Newton's method, are the chain's poses."""
    terms, random = [ring.numeric_terms(form) for form in forms], np.random.default_rng(0)
    keys = sorted(set().union(*terms))
    powers, scale = np.array(keys)[:, :8], np.repeat([1.0, chain.reach], 4)
    rows = np.array([[float(t.get(k, 0) / max(map(abs, t.values()))) for k in keys] for t in terms])
    rows = np.linalg.qr((rows * (scale**powers).prod(axis=1)).T)[0].T
    lowered = (powers - np.eye(8, dtype=int)[:, None]).clip(0)

    def linearized(x: Array) -> tuple[Array, Array]:
        values = np.append(rows @ (x**powers).prod(axis=1), x[:4] @ x[:4] - 1)
        slopes = rows @ (powers.T * (x**lowered).prod(axis=2)).T
        return values, np.vstack([slopes, np.append(2 * x[:4], np.zeros(4))])

    on_chain = study_of(chain.fk(random.uniform(-1, 1, chain.dof))) / scale
    if np.linalg.matrix_rank(linearized(on_chain)[1], 1e-9) < 8 - chain.rank:
        return False
    for x in random.normal(0, 0.5, (_PROJECTIONS, 8)):
        for _ in range(_NEWTON_STEPS):
            values, slopes = linearized(x)
            step = np.linalg.lstsq(slopes, values, rcond=1e-7)[0]
            x = x - step / max(1.0, float(np.linalg.norm(step)))
        met = np.abs(values).max() < 1e-13 and np.abs(step).max() < 1e-9
        if met and not len(chain.ik(pose_from_study(x * scale), tolerance=_REACHED)):
            return False
    return True
