"""Husty's polynomials for the singularities of a 3-RRR platform, exact over the rationals."""

from typing import Any

from ..errors import InputError, shown
from ..robots import PlanarPlatform
from .exact import Ring, exact_number

_BASE, _PLATFORM, _PROXIMAL, _DISTAL_SQUARED = slice(0, 2), slice(2, 4), 4, 5


def forward_singularities(platform: PlanarPlatform) -> Any:
    """The SymPy polynomial in (x0, x3, y1, y2) that vanishes where a working mode is singular.

    There the platform can move although its driven joints are held. The point is `planar_image_of`
    its pose. The driven joints are eliminated, so it holds all eight working modes.

    Raises:
        InputError: The legs are not RRR, with their driven joints at the base and no fixed angles.

    Example:
        >>> polynomial = analysis.forward_singularities(kn.load("planar_3rrr"))  # doctest: +SKIP
    """
    import sympy

    ring, legs = _dimensions(platform, 7)
    x0, (x3, y1, y2), tangents = 1, ring.unknowns[1:4], ring.unknowns[4:]  # x0 comes back last.
    norm, turn = x0**2 + x3**2, (x0**2 - x3**2, 2 * x0 * x3)
    origin = 2 * (x0 * y1 - x3 * y2), 2 * (x0 * y2 + x3 * y1)
    constraints, lines, spurious = [], [], [norm]
    for leg, u in zip(legs, tangents, strict=True):
        joint = [o + p for o, p in zip(origin, _turned(leg[_PLATFORM], turn), strict=True)]
        elbow, weight = _elbow(leg, u, 1), 1 + u**2
        along = [j * weight - e * norm for j, e in zip(joint, elbow, strict=True)]
        stretch = along[0] ** 2 + along[1] ** 2 - leg[_DISTAL_SQUARED] * (norm * weight) ** 2
        constraints.append(stretch / (norm * weight))
        lines.append((*along, elbow[0] * joint[1] - elbow[1] * joint[0]))
        spurious.append(
            sum((j - b * norm) ** 2 for j, b in zip(joint, leg[_BASE], strict=True)) / norm
        )
    # The three distal links meet in a point, or are parallel.
    a, b, c = lines
    result: Any = sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))
    for i, constraint in enumerate(constraints):
        result = _without(_without(result, spurious).resultant(constraint, 4 + i), spurious)
    degree = result.total_degree()
    result = ring.context.from_dict({(degree - sum(k), *k[1:]): c for k, c in result.terms()})
    return ring.as_sympy(result, sympy.symbols("x0 x3 y1 y2"))


def inverse_singularities(platform: PlanarPlatform) -> list[Any]:
    """For each leg, the SymPy polynomial that vanishes where it can be stretched or folded.

    It is in u, v and w, the tangents of half the driven angles. The pose is eliminated, so it holds
    every assembly mode, the complex ones too.

    Raises:
        InputError: As for `forward_singularities`.

    Example:
        >>> polynomials = analysis.inverse_singularities(kn.load("planar_3rrr"))  # doctest: +SKIP
    """
    import sympy

    ring, legs = _dimensions(platform, 5)
    *tangents, t, share = ring.unknowns  # tan of half the platform's angle; the leg in proximals
    norm, turn, polynomials = 1 + t**2, (1 - t**2, 2 * t), []
    for i, (own, u) in enumerate(zip(legs, tangents, strict=True)):
        end, constraints = _elbow(own, u, share), []
        for leg, v in (pair for j, pair in enumerate(zip(legs, tangents, strict=True)) if j != i):
            side = _turned(
                [p - o for p, o in zip(leg[_PLATFORM], own[_PLATFORM], strict=True)], turn
            )
            weight = (1 + u**2) * (1 + v**2)
            along = [
                (e * (1 + v**2) - other * (1 + u**2)) * norm + s * weight
                for e, other, s in zip(end, _elbow(leg, v, 1), side, strict=True)
            ]
            stretch = along[0] ** 2 + along[1] ** 2 - leg[_DISTAL_SQUARED] * (norm * weight) ** 2
            constraints.append(stretch / (norm * weight))
        spurious = [1 + x**2 for x in tangents]
        closure = _without(constraints[0].resultant(constraints[1], 3), spurious)
        straight = ((share - 1) * own[_PROXIMAL]) ** 2 - own[_DISTAL_SQUARED]
        result = _without(closure.resultant(straight, 4), spurious)
        polynomials.append(ring.as_sympy(result, sympy.symbols("u v w")))
    return polynomials


def _dimensions(platform: PlanarPlatform, unknowns: int) -> tuple[Ring, list[list[Any]]]:
    if not isinstance(platform, PlanarPlatform) or any(
        (leg.joints, leg.actuated) != ("RRR", 0) or any(leg.angles) for leg in platform.legs
    ):
        raise InputError(f"{shown(platform)} needs RRR legs, driven at the base, with no angles")
    given: list[float] = []
    for start, end, leg in zip(platform.base, platform.platform, platform.legs, strict=True):
        given += *start[:2], *end[:2], leg.lengths[0], leg.lengths[1] ** 2
    ring = Ring(unknowns, [exact_number(x, "a dimension") for x in given])
    return ring, [ring.values[i : i + 6] for i in (0, 6, 12)]


def _turned(point: Any, turn: Any) -> tuple[Any, Any]:
    return turn[0] * point[0] - turn[1] * point[1], turn[1] * point[0] + turn[0] * point[1]


def _elbow(leg: list[Any], u: Any, share: Any) -> list[Any]:
    """The point at a share of the proximal link, times 1 + u^2."""
    link = _turned((share * leg[_PROXIMAL], 0), (1 - u**2, 2 * u))
    return [b * (1 + u**2) + x for b, x in zip(leg[_BASE], link, strict=True)]


def _without(polynomial: Any, factors: list[Any]) -> Any:
    """With every power of some factors divided out."""
    for factor in factors:
        while polynomial and not (divided := divmod(polynomial, factor))[1]:
            polynomial = divided[0]
    return polynomial
