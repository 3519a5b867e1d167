"""Husty's linear implicitization.

A chain's Study parameters are polynomials in its joints' parameters. Put them into a general form
of some degree: the result must vanish identically, which is linear in the form's coefficients.
"""

import math
import time
from collections import defaultdict
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any

from .exact import Ring


def size_of(ring: Ring, study: list[Any], degree: int) -> int:
    """How many entries the linear system of a degree has."""
    powers = zip(*(x.degrees()[: len(ring.unknowns)] for x in study), strict=True)
    rows = math.prod(1 + degree * max(int(max(each)), 0) for each in powers)
    return rows * math.comb(degree + 7, 7) * ring.degree**2


def new_forms(
    ring: Ring, study: list[Any], known: list[Any], degree: int, deadline: float
) -> list[Any]:
    """The forms of a degree that vanish on a chain, and do not follow from the known ones.

    The ring's first eight unknowns are the Study parameters. Raises TimeoutError.
    """
    x, roots = ring.unknowns[:8], [ring.root**n for n in range(ring.degree)]
    choices = list(combinations_with_replacement(range(8), degree))
    multiples = [
        ring.reduced(math.prod(factors, start=root * ring.sampled(form)))
        for form in known
        if (lacking := degree - _degree(form)) >= 0
        for factors in combinations_with_replacement(x, lacking)
        for root in roots
    ]
    # Modulo the known forms, the first monomial of each of their multiples is not needed.
    monomials = [math.prod(x[i] for i in choice) for choice in choices]
    spanned = _leading(multiples, [m * root for m in monomials for root in roots])
    kept = [i for i in range(len(choices)) if i * ring.degree not in spanned]
    sampled = [ring.sampled(parameter) for parameter in study]
    images = [_image(ring, sampled, choices[i]) for i in kept]
    echelon, pivots = _echelon(_matrix([ring.reduced(f * root) for f in images for root in roots]))
    columns, forms = [monomials[i] * root for i in kept for root in roots], []
    for j in range(0, len(columns), ring.degree):
        if j not in pivots:  # The column is a sum of the pivots' columns.
            used = [(p, echelon[row, j]) for row, p in enumerate(pivots) if echelon[row, j]]
            forms.append(columns[j] - sum(c * columns[p] for p, c in used))
            if ring.symbols:
                support = sorted({kept[p // ring.degree] for p in (j, *(p for p, _ in used))})
                general = [_image(ring, study, choices[i]) for i in support]
                factors = _relation(ring, general, deadline)
                forms[-1] = sum(c * monomials[i] for c, i in zip(factors, support, strict=True))
    return forms


def _degree(form: Any) -> int:
    return int(sum(form.monoms()[0][:8]))


def _image(ring: Ring, study: list[Any], choice: tuple[int, ...]) -> Any:
    return ring.reduced(math.prod(study[i] for i in choice))


def _leading(polynomials: list[Any], monomials: list[Any]) -> set[int]:
    if not polynomials:
        return set()
    return set(_echelon(_matrix(polynomials, [m.monoms()[0] for m in monomials]).transpose())[1])


def _matrix(polynomials: list[Any], first: Any = ()) -> Any:
    """With each polynomial's coefficients as a column. The `first` monomials get the first rows."""
    import flint

    rows = {monomial: [0] * len(polynomials) for monomial in first}
    for column, polynomial in enumerate(polynomials):
        for monomial, coefficient in polynomial.terms():
            if monomial not in rows:
                rows[monomial] = [0] * len(polynomials)
            rows[monomial][column] = coefficient
    return flint.fmpq_mat(list(rows.values()) or [[0] * len(polynomials)])


def _echelon(matrix: Any) -> tuple[Any, list[int]]:
    (echelon, rank), pivots, j = matrix.rref(), [], 0
    for row in range(rank):
        while not echelon[row, j]:
            j += 1
        pivots.append(j)
    return echelon, pivots


def _relation(ring: Ring, polynomials: list[Any], deadline: float) -> list[Any]:
    """The coefficients, in the symbols, of the one sum of some polynomials that vanishes.

    This is Gauss's elimination without fractions: each equation that the present sums do not meet
    costs one of them.
    """
    count, zero = len(ring.unknowns), ring.context.constant(0)
    equations: dict[Any, list[Any]] = defaultdict(lambda: [zero] * len(polynomials))
    for i, polynomial in enumerate(polynomials):
        for powers, c in polynomial.terms():
            equations[powers[:count]][i] += ring.context.term(c, (0,) * count + powers[count:])
    sums = [[zero + int(i == j) for j in range(len(polynomials))] for i in range(len(polynomials))]
    for equation in sorted(equations.values(), key=lambda row: sum(map(len, row))):
        values = [ring.reduced(sum(a * b for a, b in zip(equation, s, strict=True))) for s in sums]
        if unmet := [i for i, value in enumerate(values) if value]:
            k = min(unmet, key=lambda i: len(values[i]))
            for i in set(unmet) - {k}:
                if time.monotonic() > deadline:
                    raise TimeoutError
                pairs = zip(sums[i], sums[k], strict=True)
                mixed = [ring.reduced(a * values[k] - b * values[i]) for a, b in pairs]
                common = reduce(lambda a, b: a.gcd(b), mixed)
                sums[i] = [c / common for c in mixed]
            del sums[k]
    return sums[0]
