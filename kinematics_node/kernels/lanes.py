"""Four real or complex numbers that kernels treat as one, in the processor's vector lanes.

A formula written once then works on four postures, samples or paths at a time. `+ - * /`, `abs`
and comparisons act lane by lane and mix with plain numbers; a comparison gives 1.0 or 0.0;
`x[i]` reads a lane. LLVM splits the vectors on processors with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .jit import inlined, stack_array

WIDTH = 4
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.ArrayType(_VECTOR, 2)
_ZERO, _ONE = ir.Constant(_VECTOR, [0.0] * WIDTH), ir.Constant(_VECTOR, [1.0] * WIDTH)
_FUSE = ("contract",)


class _LanesType(types.Type):
    pass


REAL, COMPLEX = _LanesType("lanes"), _LanesType("complex_lanes")
scratch_lanes, scratch_complex_lanes = stack_array(REAL), stack_array(COMPLEX)


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR if kind == REAL else _PAIR)


def _result(*kinds: Any) -> Any:
    return COMPLEX if any(k == COMPLEX or isinstance(k, types.Complex) for k in kinds) else REAL


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Any number or lanes as [real vector] or [real vector, imaginary vector]."""
    if kind == REAL:
        return [value]
    if _result(kind) == COMPLEX:
        parts = [builder.extract_value(value, i) for i in range(2)]
        if kind == COMPLEX:
            return parts
    else:
        parts = [context.cast(builder, value, kind, types.float64)]
    first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), [0] * WIDTH)
    heads = [builder.insert_element(_ZERO, part, ir.IntType(32)(0)) for part in parts]
    return [builder.shuffle_vector(head, _ZERO, first) for head in heads]


def _lowering(formula: Callable[..., list[Any]]) -> Any:
    """Wrap a formula on lists of parts as a code generator."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        parts = formula(builder, *(_parts(context, builder, *pair) for pair in pairs))
        if signature.return_type == REAL:
            return parts[0]
        return cgutils.pack_array(builder, [*parts, _ZERO][:2])

    return build


def _add(b: Any, x: list[Any], y: list[Any]) -> list[Any]:
    shared = [b.fadd(u, v, flags=_FUSE) for u, v in zip(x, y, strict=False)]
    return shared + x[len(y) :] + y[len(x) :]


def _negate(b: Any, x: list[Any]) -> list[Any]:
    return [b.fneg(part) for part in x]


def _multiply(b: Any, x: list[Any], y: list[Any]) -> list[Any]:
    p = [b.fmul(u, v, flags=_FUSE) for u in x for v in y]
    return p if len(p) < 4 else [b.fsub(p[0], p[3], flags=_FUSE), b.fadd(p[1], p[2], flags=_FUSE)]


def _square(b: Any, x: list[Any]) -> list[Any]:
    squares = [b.fmul(part, part, flags=_FUSE) for part in x]
    return _add(b, squares[:1], squares[1:])


def _conjugate(b: Any, x: list[Any]) -> list[Any]:
    return x[:1] + _negate(b, x[1:])


def _divide(b: Any, x: list[Any], y: list[Any]) -> list[Any]:
    if len(y) == 2:
        x, y = _multiply(b, x, _conjugate(b, y)), _square(b, y)
    return [b.fdiv(part, y[0]) for part in x]


def _call(b: Any, name: str, *vectors: Any) -> list[Any]:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return [b.call(function, vectors)]


def _comparison(symbol: str) -> Any:
    return lambda b, x, y: [b.select(b.fcmp_ordered(symbol, x[0], y[0]), _ONE, _ZERO)]


def _binary(operation: Any, formula: Any) -> None:
    def typer(x: Any, y: Any) -> Any:
        in_lanes = [isinstance(kind, _LanesType) for kind in (x, y)]
        numeric = all(isinstance(kind, _LanesType | types.Number) for kind in (x, y))
        return _result(x, y) if any(in_lanes) and numeric else None

    type_callable(operation)(lambda context: typer)
    for pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(operation, *pair)(_lowering(formula))


def _unary(operation: Any, formula: Any, kinds: tuple[Any, ...]) -> None:
    type_callable(operation)(lambda context: lambda x: x if x in kinds else None)
    lower_builtin(operation, _LanesType)(_lowering(formula))


for _name, _formula in (
    ("add", _add),
    ("sub", lambda b, x, y: _add(b, x, _negate(b, y))),
    ("mul", _multiply),
    ("truediv", _divide),
):
    _binary(getattr(operator, _name), _formula)
    _binary(getattr(operator, "i" + _name), _formula)
_binary(operator.lt, _comparison("<"))
_binary(operator.gt, _comparison(">"))
_unary(operator.neg, _negate, (REAL, COMPLEX))
_unary(abs, lambda b, x: _call(b, "fabs", x[0]), (REAL,))


@type_callable(operator.getitem)
def _type_lane(context: Any) -> Any:
    scalars = {REAL: types.float64, COMPLEX: types.complex128}
    return lambda x, i: scalars.get(x) if isinstance(i, types.Integer) else None


@lower_builtin(operator.getitem, _LanesType, types.Integer)
def _read_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    parts = _parts(context, builder, signature.args[0], arguments[0])
    values = [builder.extract_element(part, arguments[1]) for part in parts]
    return values[0] if len(values) == 1 else cgutils.make_anonymous_struct(builder, values)


@intrinsic
def with_lane(typing: Any, x: Any, lane: Any, value: Any) -> Any:
    """x with one lane replaced."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def insert(b: Any, old: list[Any], new: list[Any]) -> list[Any]:
            heads = [b.extract_element(part, ir.IntType(32)(0)) for part in [*new, _ZERO]]
            return [b.insert_element(v, heads[i], arguments[1]) for i, v in enumerate(old)]

        return _lowering(insert)(context, builder, x(x, value), arguments[::2])

    return x(x, lane, value), build


@intrinsic
def spread(typing: Any, x: Any) -> Any:
    """The same number in every lane."""
    return _result(x)(x), _lowering(lambda b, x: x)


@intrinsic
def where(typing: Any, condition: Any, x: Any, y: Any) -> Any:
    def choose(b: Any, condition: list[Any], x: list[Any], y: list[Any]) -> list[Any]:
        mask = b.fcmp_unordered("!=", condition[0], _ZERO)
        return [b.select(mask, u, v) for u, v in zip([*x, _ZERO][:2], [*y, _ZERO], strict=False)]

    return _result(x, y)(condition, x, y), _lowering(choose)


@intrinsic
def root(typing: Any, x: Any) -> Any:
    """The square root of real lanes."""
    return REAL(x), _lowering(lambda b, x: _call(b, "sqrt", x[0]))


@intrinsic
def abs2(typing: Any, x: Any) -> Any:
    return REAL(x), _lowering(_square)


@intrinsic
def conjugate(typing: Any, x: Any) -> Any:
    return x(x), _lowering(_conjugate)


@intrinsic
def phase(typing: Any, x: Any) -> Any:
    """x / |x|, and 1 where x is 0."""

    def formula(b: Any, x: list[Any]) -> list[Any]:
        if len(x) == 1:
            return _call(b, "copysign", _ONE, x[0])
        size = _call(b, "sqrt", *_square(b, x))
        usable = b.fcmp_ordered(">", size[0], _ZERO)
        real, imaginary = _divide(b, x, size)
        return [b.select(usable, real, _ONE), b.select(usable, imaginary, _ZERO)]

    return x(x), _lowering(formula)


@inlined
def load(array: Any, start: int) -> Lanes:
    """Four consecutive elements of an array."""
    x = with_lane(spread(array[start]), 1, array[start + 1])
    return with_lane(with_lane(x, 2, array[start + 2]), 3, array[start + 3])


@inlined
def larger(x: Lanes, y: Lanes) -> Lanes:
    return where(x > y, x, y)


@inlined
def smaller(x: Lanes, y: Lanes) -> Lanes:
    return where(x < y, x, y)


@inlined
def total(x: Lanes) -> float:
    """The sum over the lanes. Of a comparison: in how many lanes it holds."""
    return (x[0] + x[1]) + (x[2] + x[3])
