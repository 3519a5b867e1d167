"""Constraint varieties by Husty's linear implicitization, exact over the rationals.

A chain's Study parameters are polynomials in its joints' parameters. Put them into a general form
of some degree: the result must vanish identically, which is linear in the form's coefficients.
"""

import math
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any

from numpy.typing import ArrayLike

from ..checks import numbers
from ..errors import InputError, shown
from ..geometry.study import dual_product
from ..model.dh import serial_from_dh

MOST_DEGREE = 4
_MOST_TERMS = 20_000  # in a form after the substitution
_DENOMINATOR = 10**6


def chain_variety(
    a: ArrayLike,
    alpha: ArrayLike,
    d: ArrayLike,
    joints: str | None = None,
    rho: float = 1.0,
    degree: int = 2,
) -> list[Any]:
    """The equations that every pose of a DH chain's tip meets, as SymPy polynomials.

    They are in x0 to y3, lowest degree first. The first is Study's quadric, and none follows from
    those before it by multiplying and adding. Lengths and tan(alpha / 2) are read as the nearest
    fractions with a denominator of up to a million.
    """
    columns = {"a": a, "alpha": alpha, "d": d, "theta": None}
    kinds = serial_from_dh(columns, joints, rho, "standard", None, None).kinds
    ring, factors = _ring(len(kinds)), []
    lift = _exact(ring, numbers(rho, "rho", ()))
    rows = zip(*(numbers(column, "a column") for column in (a, alpha, d)), strict=True)
    for kind, u, (length, twist, offset) in zip(kinds, ring.gens, rows, strict=True):
        factors += {
            "R": [_turn(2, 1, u)],  # u = tan(q / 2)
            "P": [_shift(0, 0, u)],
            "A": [
                _turn(2, 1 - u * u, 2 * u),
                (1 + u * u, 0, 0, 0, 0, 0, 0, lift * u),
            ],  # tan(q / 4)
        }[kind]
        half_turn = abs(math.cos(twist / 2)) < 1e-9
        tilt = (0, 1) if half_turn else (1, _exact(ring, math.tan(twist / 2)))
        factors += [_shift(_exact(ring, length), 0, _exact(ring, offset)), _turn(0, *tilt)]
    return _implicit([ring(x) for x in reduce(dual_product, factors)], degree)


def stewart_leg_variety(base: ArrayLike, platform: ArrayLike, length: float) -> list[Any]:
    """As `chain_variety`, for a universal joint, a rod, and a ball joint between two points."""
    ring = _ring(5)
    b = [_exact(ring, x) for x in numbers(base, "base", (3,))]
    p = [-_exact(ring, x) for x in numbers(platform, "platform", (3,))]
    u, rod = ring.gens, _exact(ring, numbers(length, "length", ()))
    ball = 1, *u[2:], 0, 0, 0, 0
    factors = _shift(*b), _turn(0, 1, u[0]), _turn(1, 1, u[1]), _shift(0, 0, rod), ball, _shift(*p)
    return _implicit([ring(x) for x in reduce(dual_product, factors)], 2)


def _ring(count: int) -> Any:
    import sympy

    return sympy.ring(f"u:{count}", sympy.QQ)[0]


def _exact(ring: Any, value: Any) -> Any:
    fraction = Fraction(float(value)).limit_denominator(_DENOMINATOR)
    return ring(ring.domain(fraction.numerator, fraction.denominator))


def _turn(axis: int, cos: Any, sin: Any) -> tuple[Any, ...]:
    """By the cosine and sine of half the angle, up to a factor."""
    return cos, *(sin * int(i == axis) for i in range(3)), 0, 0, 0, 0


def _shift(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    return 2, 0, 0, 0, 0, x, y, z


def _implicit(study: list[Any], degree: int) -> list[Any]:
    import sympy

    if degree not in range(1, MOST_DEGREE + 1):
        raise InputError(f"degree must be from 1 to {MOST_DEGREE}, not {shown(degree)}")
    powers = zip(*(x.degrees() for x in study), strict=True)
    if (terms := math.prod(1 + degree * max(each) for each in powers)) > _MOST_TERMS:
        raise InputError(
            f"degree {degree} takes {terms:,} terms, past the limit of {_MOST_TERMS:,}"
        )
    ring, *x = sympy.ring("x:4 y:4", sympy.QQ)
    found: list[Any] = [sum(x[i] * x[4 + i] for i in range(4))]
    for k in range(1, degree + 1):
        choices = list(combinations_with_replacement(range(8), k))
        monomials = [math.prod(x[i] for i in choice) for choice in choices]
        images = [math.prod(study[i] for i in choice) for choice in choices]
        null = _columns(images).nullspace().to_list()
        forms = [sum(c * m for c, m in zip(row, monomials, strict=True) if c) for row in null]
        known = [
            math.prod(factors, start=form)
            for form in found
            if sum(form.LM) <= k
            for factors in combinations_with_replacement(x, k - sum(form.LM))
        ]
        pivots = _columns(known + forms).rref()[1] if forms else ()
        found += [forms[i - len(known)] for i in pivots if i >= len(known)]
    return [sympy.Poly(f.monic().clear_denoms()[1].as_expr(), *ring.symbols) for f in found]


def _columns(polynomials: list[Any]) -> Any:
    """A matrix with the coefficients of each polynomial as a column."""
    from sympy import QQ
    from sympy.polys.matrices import DomainMatrix

    rows: dict[Any, dict[int, Any]] = {}
    for column, polynomial in enumerate(polynomials):
        for monomial, coefficient in polynomial.items():
            rows.setdefault(monomial, {})[column] = coefficient
    return DomainMatrix(dict(enumerate(rows.values())), (len(rows), len(polynomials)), QQ)
