"""Exact coefficients: rational numbers, one algebraic number, and symbols, in FLINT's polynomials.

SymPy's own arithmetic takes many minutes for a quartic.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..checks import numbers
from ..errors import InputError, shown

_DENOMINATOR = 10**6
_NICE_ANGLE = 12  # A float that is a multiple of pi over this is taken for exactly that.
_ROUNDING = 1e-12
_MOST_FIELD_DEGREE = 8
_DIGITS = 80


def fraction_of(value: Any) -> Fraction:
    return Fraction(float(value)).limit_denominator(_DENOMINATOR)


def exact_number(value: Any, name: str) -> Any:
    """A SymPy expression as it is, and a float as the nearest fraction."""
    import sympy

    if isinstance(value, sympy.Expr | Fraction) and not isinstance(value, sympy.Float):
        value = sympy.sympify(value)
        if value.is_number and not (value.is_real and value.is_finite):
            raise InputError(f"{name} has {shown(value)}, which is not real and finite")
        return value.xreplace({x: sympy.Rational(fraction_of(x)) for x in value.atoms(sympy.Float)})
    return sympy.Rational(fraction_of(numbers(value, name, ())))


def half_tangent(angle: Any, name: str) -> Any:
    """tan(angle / 2), or None for a half turn."""
    import sympy

    if not isinstance(angle, sympy.Expr) or isinstance(angle, sympy.Float):
        steps = float(numbers(angle, name, ())) * _NICE_ANGLE / math.pi
        if abs(steps - round(steps)) > _ROUNDING:
            return exact_number(math.tan(angle / 2), name)
        angle = round(steps) * sympy.pi / _NICE_ANGLE
    tangent = sympy.tan(exact_number(angle, name) / 2)
    return None if tangent is sympy.zoo else tangent


class Ring:
    """Polynomials in some unknowns, whose coefficients can hold the given SymPy expressions.

    Their algebraic numbers are polynomials in one, `root`. All else in them counts as a symbol.
    """

    def __init__(self, unknowns: int, expressions: Sequence[Any]) -> None:
        import flint
        import sympy

        spare = sympy.Dummy()
        polynomials, options = sympy.parallel_poly_from_expr([*expressions, spare], extension=True)
        self.symbols = [symbol for symbol in options.gens if symbol != spare]
        field = options.domain
        self.algebraic = field.ext.as_expr() if field.is_Algebraic else sympy.S.Zero
        self.context = flint.fmpq_mpoly_ctx.get(("u", unknowns + 1 + len(self.symbols)), "lex")
        generators = self.context.gens()
        self.unknowns, self.root = generators[:unknowns], generators[unknowns]
        self.parameters = generators[unknowns + 1 :]
        self._minimal = self._in_root(field.mod.to_list() if field.is_Algebraic else [1, 0])
        self.degree = int(self._minimal.total_degree())
        if self.degree > _MOST_FIELD_DEGREE:
            raise InputError(
                f"these numbers span a field of degree {self.degree}, past the limit of "
                f"{_MOST_FIELD_DEGREE}; give some as floats"
            )
        factors = [
            self.parameters[self.symbols.index(g)] if g != spare else 1 for g in options.gens
        ]
        self.values = [
            sum(
                (
                    self._in_root(c.to_list() if field.is_Algebraic else [c])
                    * math.prod(f**n for f, n in zip(factors, powers, strict=True))
                    for powers, c in polynomial.as_dict(native=True).items()
                ),
                self.context.constant(0),
            )
            for polynomial in polynomials[:-1]
        ]
        self._value = Fraction(str(self.algebraic.evalf(_DIGITS)))

    def _in_root(self, coefficients: Sequence[Any]) -> Any:
        total = self.context.constant(0)
        for c in coefficients:
            total = total * self.root + self.context.constant(int(c.numerator)) / int(c.denominator)
        return total

    def reduced(self, polynomial: Any) -> Any:
        return polynomial % self._minimal if self.degree > 1 else polynomial

    def sampled(self, polynomial: Any) -> Any:
        """With fractions in general position for the symbols."""
        if not self.parameters:
            return polynomial
        values = np.random.default_rng(0).integers(300, 1700, len(self.parameters)).tolist()
        fractions = [self.context.constant(value) / 997 for value in values]
        return polynomial.compose(*self.unknowns, self.root, *fractions)

    def numeric_terms(self, polynomial: Any) -> dict[tuple[int, ...], Fraction]:
        """By the powers of the unknowns, with the symbols sampled."""
        terms: dict[tuple[int, ...], Fraction] = {}
        for powers, c in self.sampled(polynomial).terms():
            *key, n = map(int, powers[: len(self.unknowns) + 1])
            term = Fraction(int(c.p), int(c.q)) * self._value**n
            terms[tuple(key)] = terms.get(tuple(key), 0) + term
        return terms

    def as_sympy(self, polynomial: Any, names: Sequence[Any]) -> Any:
        """With whole coefficients. The names are those of the first unknowns; no other occurs."""
        import sympy

        terms, bases = list(polynomial.terms()), (self.algebraic, *self.symbols)
        scale = Fraction(
            math.lcm(*(int(c.q) for _, c in terms)), math.gcd(*(int(c.p) for _, c in terms))
        )
        scale *= 1 if terms[0][1] > 0 else -1
        sums: dict[tuple[int, ...], list[Any]] = {}
        for powers, c in terms:
            rest = (b ** int(n) for b, n in zip(bases, powers[len(self.unknowns) :], strict=True))
            term = sympy.Mul(int(Fraction(int(c.p), int(c.q)) * scale), *rest)
            sums.setdefault(tuple(map(int, powers[: len(names)])), []).append(term)
        return sympy.Poly.from_dict({k: sympy.Add(*v).expand() for k, v in sums.items()}, *names)
