"""Constraint varieties by Husty's linear implicitization, exact over the rationals.

A chain's Study parameters are polynomials in its joints' parameters. Put them into a general form
of some degree: the result must vanish identically, which is linear in the form's coefficients.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any

from numpy.typing import ArrayLike

from ..checks import numbers
from ..errors import InputError, shown
from ..geometry.study import dual_conjugate, dual_product
from ..model.dh import serial_from_dh
from ..model.tolerances import SAME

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
    keep_last: bool = False,
) -> list[Any]:
    """The equations that every pose of a DH chain's tip meets, as SymPy polynomials.

    They are in x0 to y3, lowest degree first. The first is Study's quadric, and none follows from
    those before it by multiplying and adding. Lengths and tan(alpha / 2) are read as the nearest
    fractions with a denominator of up to a million.

    With `keep_last`, the last joint stays in the equations as u: tan(q / 2) for R, q for P, and
    tan(q / 4) for A. That is how Robinson describes a 3A chain, which meets no quartic without it.

    Args:
        a, alpha, d, joints, rho: The standard DH table, as for `Chain.from_dh`, in radians.
        degree: The highest degree to look for, from 1 to 4.

    Raises:
        DescriptionError: The table cannot be used.
        InputError: The degree is too high for this chain.
    """
    columns = {"a": a, "alpha": alpha, "d": d, "theta": None}
    kinds = serial_from_dh(columns, joints, rho, "standard", None, None).kinds
    ring, factors, known = _ring(len(kinds)), [], 0
    lift = _exact(ring, numbers(rho, "rho", ()))
    rows = zip(*(numbers(column, "a column") for column in (a, alpha, d)), strict=True)
    for kind, u, (length, twist, offset) in zip(kinds, ring.gens(), rows, strict=True):
        factors += {
            "R": [_turn(2, 1, u)],  # u = tan(q / 2)
            "P": [_shift(0, 0, u)],
            "A": [
                _turn(2, 1 - u * u, 2 * u),
                (1 + u * u, 0, 0, 0, 0, 0, 0, lift * u),
            ],  # tan(q / 4)
        }[kind]
        half_turn = abs(math.cos(twist / 2)) < SAME
        tilt = (0, 1) if half_turn else (1, _exact(ring, math.tan(twist / 2)))
        factors += [_shift(_exact(ring, length), 0, _exact(ring, offset)), _turn(0, *tilt)]
        if keep_last and u == ring.gens()[-1]:
            return _with_parameter(ring, factors[:known], factors[known:], degree)
        known = len(factors)
    return _as_sympy(_implicit(_product(ring, factors), degree))


def stewart_leg_variety(base: ArrayLike, platform: ArrayLike, length: float) -> list[Any]:
    """As `chain_variety`, for a universal joint, a rod and a ball joint.

    `base` and `platform` are the (3,) points that the leg joins, each in its own frame.

    Raises:
        InputError: A point or the length is not finite.
    """
    ring = _ring(5)
    b = [_exact(ring, x) for x in numbers(base, "base", (3,))]
    p = [-_exact(ring, x) for x in numbers(platform, "platform", (3,))]
    u, rod = ring.gens(), _exact(ring, numbers(length, "length", ()))
    ball = 1, *u[2:], 0, 0, 0, 0
    factors = _shift(*b), _turn(0, 1, u[0]), _turn(1, 1, u[1]), _shift(0, 0, rod), ball, _shift(*p)
    return _as_sympy(_implicit(_product(ring, factors), 2))


def _ring(count: int) -> Any:
    """FLINT does the arithmetic: SymPy's own takes many minutes for a quartic."""
    import flint

    return flint.fmpq_mpoly_ctx.get(("u", count), "lex")


def _exact(ring: Any, value: Any) -> Any:
    fraction = Fraction(float(value)).limit_denominator(_DENOMINATOR)
    return ring.constant(fraction.numerator) / fraction.denominator


def _turn(axis: int, cos: Any, sin: Any) -> tuple[Any, ...]:
    """By the cosine and sine of half the angle, up to a factor."""
    return cos, *(sin * int(i == axis) for i in range(3)), 0, 0, 0, 0


def _shift(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    return 2, 0, 0, 0, 0, x, y, z


def _product(ring: Any, factors: Any) -> list[Any]:
    one = tuple(ring.constant(int(i == 0)) for i in range(8))
    return list(reduce(dual_product, factors, one))


def _with_parameter(ring: Any, before: list[Any], last: list[Any], degree: int) -> list[Any]:
    """The equations of the joints before the last, for the tip's pose with the last one undone."""
    wider = _ring(9)
    *x, u = wider.gens()
    undone = [y.compose(*[u] * ring.nvars(), ctx=wider) for y in _product(ring, last)]
    moved = dual_product(x, dual_conjugate(undone))
    quadric, *others = _implicit(_product(ring, before), degree)
    forms = [quadric.compose(*x, ctx=wider), *(form.compose(*moved, ctx=wider) for form in others)]
    return _as_sympy(forms, "x:4 y:4 u")


def _implicit(study: list[Any], degree: int) -> list[Any]:
    if degree not in range(1, MOST_DEGREE + 1):
        raise InputError(f"degree must be from 1 to {MOST_DEGREE}, not {shown(degree)}")
    powers = zip(*(x.degrees() for x in study), strict=True)
    if (size := math.prod(1 + degree * int(max(each)) for each in powers)) > _MOST_TERMS:
        raise InputError(f"degree {degree} takes {size:,} terms, past the limit of {_MOST_TERMS:,}")
    x = _ring(8).gens()
    found: list[Any] = [sum(x[i] * x[4 + i] for i in range(4))]
    for k in range(1, degree + 1):
        choices = list(combinations_with_replacement(range(8), k))
        monomials = [math.prod(x[i] for i in choice) for choice in choices]
        echelon, pivots = _echelon([math.prod(study[i] for i in choice) for choice in choices])
        forms = [  # the null space: each other column is a sum of the pivots' columns
            monomial - sum(echelon[row, j] * monomials[pivot] for row, pivot in enumerate(pivots))
            for j, monomial in enumerate(monomials)
            if j not in pivots
        ]
        known = [
            math.prod(factors, start=form)
            for form in found
            if form.total_degree() <= k
            for factors in combinations_with_replacement(x, k - int(form.total_degree()))
        ]
        pivots = _echelon(known + forms)[1] if forms else []
        found += [forms[i - len(known)] for i in pivots if i >= len(known)]
    return found


def _as_sympy(forms: list[Any], names: str = "x:4 y:4") -> list[Any]:
    import sympy

    symbols, result = sympy.symbols(names), []
    for form in forms:
        terms = {tuple(map(int, m)): sympy.Rational(int(c.p), int(c.q)) for m, c in form.terms()}
        result.append(sympy.Poly.from_dict(terms, *symbols).monic().clear_denoms(convert=True)[1])
    return result


def _echelon(polynomials: list[Any]) -> tuple[Any, list[int]]:
    """The reduced matrix that has each polynomial's coefficients as a column, and its pivots."""
    import flint

    rows: dict[Any, list[Any]] = defaultdict(lambda: [0] * len(polynomials))
    for column, polynomial in enumerate(polynomials):
        for monomial, coefficient in polynomial.terms():
            rows[monomial][column] = coefficient
    echelon, rank = flint.fmpq_mat(list(rows.values())).rref()
    columns = range(len(polynomials))
    return echelon, [next(j for j in columns if echelon[row, j]) for row in range(rank)]
