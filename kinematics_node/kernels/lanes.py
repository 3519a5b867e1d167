"""Several real or complex numbers that kernels treat as one, in the processor's vector lanes.

What is written once then works on several poses, postures, samples or paths at a time. `+ - * /`,
`abs` and comparisons act lane by lane and mix with plain numbers; a comparison gives 1.0 or 0.0;
`x[i]` reads a lane. LLVM splits lanes that are wider than the processor's registers. The parts
then take turns, which fills the wait for a square root or a division.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import codegen, config
from numba.extending import lower_builtin, type_callable

from ..checks import Array
from .formulas import LanesType, as_code, formula, lanes_type
from .jit import array_view, stack_array, stack_array_like
from .traced import (
    Complex,
    Index,
    Memory,
    Real,
    aligned,
    builder,
    intrinsic,
    machine_type,
    parts,
    real,
    whole,
)

WIDTH = 4  # where nothing else is said
Lanes = Any

scratch_lanes = stack_array(lanes_type(WIDTH))
scratch_complex_lanes = stack_array(lanes_type(WIDTH, True))


scratch_like = stack_array_like()


def scratch_of(width: int) -> Any:
    """As `scratch`, for numbers of that many lanes."""
    return stack_array(lanes_type(width))


def room_for_lanes(shape: tuple[int, int], width: int) -> Array:
    """For `as_lanes`, where the stack will not do, as the shape is not known ahead."""
    size = math.prod(shape) * width
    spare = np.empty(size + width)
    return spare[-spare.__array_interface__["data"][0] // spare.itemsize % width :][:size].reshape(
        *shape, width
    )


def as_lanes(width: int) -> Any:
    """Make `f(room)`, which sees the last axis of `room_for_lanes` as the lanes of numbers."""
    return array_view(lanes_type(width))


def widest() -> int:
    """The lanes of a register: eight with AVX-512, and four as a fair guess for any other."""
    if config.CPU_NAME:
        return 8 if config.CPU_NAME == "x86-64-v4" else 4
    return 8 if "+avx512f" in codegen.get_host_cpu_features() else 4


def _define(operation: Any, method: Any, *signatures: tuple[Any, ...]) -> None:
    result, build = as_code(method)

    def takes(*kinds: Any) -> bool:
        return any(all(map(isinstance, kinds, signature)) for signature in signatures)

    def unary(x: Any) -> Any:
        return result(x) if takes(x) else None

    def binary(x: Any, y: Any) -> Any:
        return result(x, y) if takes(x, y) else None

    type_callable(operation)(lambda context: unary if len(signatures[0]) == 1 else binary)
    for signature in signatures:
        lower_builtin(operation, *signature)(build)


_MIXED = (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)
for _name in "add", "sub", "mul", "truediv":
    _define(getattr(operator, _name), getattr(operator, _name), *_MIXED)
    _define(getattr(operator, "i" + _name), getattr(operator, _name), *_MIXED)
_define(operator.lt, operator.lt, *_MIXED)
_define(operator.gt, operator.gt, *_MIXED)
_define(operator.neg, operator.neg, (LanesType,))
_define(abs, abs, (LanesType,))
_define(operator.getitem, operator.getitem, (LanesType, types.Integer))


def _part_by_part(function: Callable[..., Real], *numbers: Any) -> Lanes:
    if not any(isinstance(x, Complex) for x in numbers):
        return function(*numbers)
    return Complex(*(function(*each) for each in zip(*map(parts, numbers), strict=True)))


@formula
def spread(x: Any) -> Lanes:
    """The same number in each of WIDTH lanes."""
    return _part_by_part(lambda part: Real(real(part).at(WIDTH)), x)


@formula
def with_lane(x: Lanes, lane: Index, value: Any) -> Lanes:
    """x with one lane replaced."""

    def insert(old: Real, new: Any) -> Real:
        if old.width == 1:
            return real(new)
        return Real(builder().insert_element(old.code, real(new).code, whole(lane)))

    return _part_by_part(insert, x, value)


@formula
def where(condition: Lanes, x: Lanes, y: Lanes) -> Lanes:
    def choose(x: Any, y: Any) -> Real:
        holds, zero, x, y = aligned(condition, 0.0, x, y)
        return Real(builder().select(builder().fcmp_unordered("!=", holds, zero), x, y))

    return _part_by_part(choose, x, y)


@formula
def larger(x: Lanes, y: Lanes) -> Lanes:
    return where(x > y, x, y)


@formula
def smaller(x: Lanes, y: Lanes) -> Lanes:
    return where(x < y, x, y)


@formula
def root(x: Lanes) -> Lanes:
    return intrinsic("sqrt", x)


@formula
def rounded(x: Lanes) -> Lanes:
    return intrinsic("rint", x)


@formula
def like(model: Lanes, x: Any) -> Any:
    """A number, or tuples of them at any depth, with as many lanes as the model."""
    if isinstance(x, tuple):
        return tuple(like(model, each) for each in x)
    return Real(real(x).at(real(model).width))


@formula
def put(array: Memory, place: Any, x: Lanes) -> None:
    """`array[place] = x`, where x may have fewer lanes than the array's numbers."""
    array[place] = x


@formula
def abs2(x: Lanes) -> Lanes:
    a, b = parts(x)
    return a * a + b * b


@formula
def modulus(x: Lanes) -> Lanes:
    return root(abs2(x)) if isinstance(x, Complex) else abs(x)


@formula
def conjugate(x: Lanes) -> Lanes:
    return Complex(x.real, -x.imag) if isinstance(x, Complex) else x


@formula
def phase(x: Lanes) -> Lanes:
    """x / |x|, and 1 where x is 0."""
    if not isinstance(x, Complex):
        return intrinsic("copysign", 1.0, x)
    size = root(abs2(x))
    return where(size > 0.0, x / size, 1.0)


def width_of(x: Lanes) -> int:
    return real(x).width


def joined(numbers: Sequence[Any] | Array, width: int = 1) -> Lanes:
    """Real numbers side by side, each with as many lanes as the widest, and at least `width`."""
    width = max(width, *map(width_of, numbers))
    count = width * len(numbers)
    if all(isinstance(x, float) for x in numbers) and count > 1:
        return Real(machine_type(count)([float(x) for x in numbers for _ in range(width)]))
    result = Real(real(numbers[0]).at(count))
    for k, x in enumerate(numbers[1:], 1):
        which = [i + count * (i // width == k) for i in range(count)]
        result = result.lanes(which, Real(real(x).at(count)))
    return result


@formula
def first_lanes(count: Index) -> Lanes:
    """1.0 in that many of WIDTH lanes, and 0.0 in the rest."""
    return joined([float(lane) for lane in range(WIDTH)]) < count


def split(x: Lanes, count: int) -> list[Lanes]:
    """The reverse of `joined`."""
    width = x.width // count
    return [x.lanes(range(i * width, (i + 1) * width)) for i in range(count)]


def transposed(rows: Sequence[Lanes]) -> list[Lanes]:
    """Of four numbers with four lanes each, in the eight shuffles that it needs."""
    a, b, c, d = rows
    pairs = [(a.lanes(pick, b), c.lanes(pick, d)) for pick in ((0, 4, 2, 6), (1, 5, 3, 7))]
    return [x.lanes(pick, y) for pick in ((0, 1, 4, 5), (2, 3, 6, 7)) for x, y in pairs]


def across(x: Lanes, combine: Callable[[Lanes, Lanes], Lanes], width: int = 1) -> Lanes:
    """Fold the lanes of a number down to a width, such as by `larger`."""
    while x.width > width:
        x = reduce(combine, split(x, x.width // width if x.width // width % 2 else 2))
    return x


@formula
def lane_numbers(model: Lanes) -> Lanes:
    """0, 1, 2 and so on."""
    return joined([float(lane) for lane in range(width_of(model))])


@formula
def total(x: Lanes) -> float:
    """The sum over the lanes. Of a comparison: in how many lanes it holds."""
    return across(x, operator.add)


def bits(holds: Lanes) -> Index:
    """A comparison as a whole number, with a bit for each lane and the first lane's lowest."""
    flags = builder().fcmp_unordered("!=", *aligned(holds, 0.0))
    return Index(builder().zext(builder().bitcast(flags, ir.IntType(holds.width)), ir.IntType(64)))


@formula
def anywhere(holds: Lanes) -> Index:
    """Not zero if a comparison holds in some lane."""
    return bits(holds)


@formula
def lane_of(x: Any, lane: Index) -> Any:
    """One lane of a number, or of tuples of them at any depth."""
    if isinstance(x, tuple):
        return tuple(lane_of(each, lane) for each in x)
    return real(x)[lane]


def read(array: Memory, start: Any, width: int) -> Lanes:
    """Consecutive elements of an array as lanes."""
    pointer = builder().bitcast(array.address(start), machine_type(width).as_pointer())
    return Real(builder().load(pointer, align=8))


@formula
def load(array: Memory, start: Any) -> Lanes:
    return read(array, start, WIDTH)


@formula
def store(array: Memory, start: Any, x: Lanes) -> None:
    """The reverse of `read`."""
    x = real(x)
    builder().store(x.code, builder().bitcast(array.address(start), x.code.type.as_pointer()), 8)
