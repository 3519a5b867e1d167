"""What a formula computes with: numbers and arrays that write each operation out as machine code.

A number has one lane or several. Where two widths meet, the narrower number is repeated. Python's
own numbers are constants, and a product with 0 or 1 costs nothing.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE, _LANE, _WHOLE = ir.DoubleType(), ir.IntType(32), ir.IntType(64)

_builders: list[Any] = []  # Numba compiles in one thread at a time.


@contextmanager
def writing_to(target: Any) -> Iterator[None]:
    _builders.append(target)
    try:
        yield
    finally:
        _builders.pop()


def builder() -> Any:
    return _builders[-1]


@cache
def machine_type(width: int) -> Any:
    return DOUBLE if width == 1 else ir.VectorType(DOUBLE, width)


@cache
def _lane_list(lanes: tuple[int, ...]) -> Any:
    return ir.Constant(ir.VectorType(_LANE, len(lanes)), lanes)


class _Unknown:
    """It has no value while the formula runs, so a branch on it would silently go one way."""

    __array_ufunc__ = None  # NumPy's numbers must leave the operators to this class.

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a number: use `where`")

    def __eq__(self, other: object) -> bool:
        raise TypeError("a formula cannot branch on a number's equality: use `where` with < and >")

    def __hash__(self) -> int:
        raise TypeError("a formula cannot branch on a number by looking it up")

    def __iter__(self) -> None:
        raise TypeError("a formula cannot loop over a number or an array: give the indices")


class Real(_Unknown):
    def __init__(self, code: Any) -> None:
        self.code, self.width = code, getattr(code.type, "count", 1)

    @cached_property
    def _repeated(self) -> dict[int, Any]:
        return {self.width: self.code}

    def at(self, width: int) -> Any:
        """The code of this number, repeated to a width."""
        if width not in self._repeated:
            self._repeated[width] = self.lanes([i % self.width for i in range(width)]).code
        return self._repeated[width]

    def lanes(self, which: Sequence[int], other: "Real | None" = None) -> "Real":
        """A choice of this number's lanes. Those of another, as wide, are counted after them."""
        if len(which) == 1:
            return self[which[0]]
        code = self.code
        if self.width == 1:
            code = builder().insert_element(machine_type(2)(ir.Undefined), code, _LANE(0))
        second = code if other is None else other.code
        return Real(builder().shuffle_vector(code, second, _lane_list(tuple(which))))

    def __getitem__(self, lane: "int | Index") -> "Real":
        return self if self.width == 1 else Real(builder().extract_element(self.code, whole(lane)))

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        if _is_constant(other, 0.0):
            return self
        for product, rest in (other, self), (self, other):
            if isinstance(product, _Product):
                return intrinsic("fmuladd", *product.factors, rest)
        return Real(builder().fadd(*aligned(self, other)))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        if _is_constant(other, 0.0):
            return 0.0
        return self if _is_constant(other, 1.0) else _Product(self, real(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Real":
        return Real(builder().fneg(self.code))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Complex):
            return NotImplemented
        return Real(builder().fdiv(*aligned(self, other)))

    def __rtruediv__(self, other: Any) -> Any:
        return real(other) / self

    def __abs__(self) -> "Real":
        return intrinsic("fabs", self)

    def __lt__(self, other: Any) -> "Real":
        x, y, one, zero = aligned(self, other, 1.0, 0.0)
        return Real(builder().select(builder().fcmp_ordered("<", x, y), one, zero))

    def __gt__(self, other: Any) -> "Real":
        return Real.__lt__(real(other), self)


class _Product(Real):
    """Held back, so that a sum can fuse it, and round in the same way at every width."""

    def __init__(self, x: Real, y: Real) -> None:
        self.factors, self.width = (x, y), max(x.width, y.width)

    @cached_property
    def code(self) -> Any:
        return builder().fmul(*aligned(*self.factors))

    def __neg__(self) -> Real:
        return _Product(-self.factors[0], self.factors[1])


class Complex(_Unknown):
    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    def __getitem__(self, lane: "int | Index") -> "Complex":
        return Complex(real(self.real)[lane], real(self.imag)[lane])

    def __add__(self, other: Any) -> "Complex":
        x, y = parts(other)
        return Complex(self.real + x, self.imag + y)

    def __mul__(self, other: Any) -> "Complex":
        x, y = parts(other)
        return Complex(self.real * x - self.imag * y, self.real * y + self.imag * x)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imag)

    def __sub__(self, other: Any) -> "Complex":
        return self + -other

    def __rsub__(self, other: Any) -> "Complex":
        return -self + other

    def __truediv__(self, other: Any) -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.real / other, self.imag / other)
        x, y = parts(other)
        return self * Complex(x, -y) / (x * x + y * y)

    def __rtruediv__(self, other: Any) -> "Complex":
        return Complex(*parts(other)) / self


class Index(_Unknown):
    """A whole number that is known only when the kernel runs."""

    def __init__(self, code: Any) -> None:
        self.code = code

    def __add__(self, other: Any) -> Any:
        if isinstance(other, int | Index):
            return Index(builder().add(self.code, whole(other)))
        return real(self) + other

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, int | Index):
            return Index(builder().mul(self.code, whole(other)))
        return real(self) * other

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Index":
        return Index(builder().neg(self.code))


class Memory(_Unknown):
    """A C-contiguous array of real numbers, of `width` lanes each. No index may be negative."""

    def __init__(self, pointer: Any, shape: Sequence[int | Index], width: int) -> None:
        self._pointer, self.width, self._shape = pointer, width, shape
        self._strides: list[Any] = [1]
        for extent in shape[:0:-1]:
            self._strides.insert(0, extent * self._strides[0])

    def address(self, place: Any) -> Any:
        indices = place if isinstance(place, tuple) else (place,)
        steps = zip(indices, self._strides, strict=False)
        offset = sum(i * stride for i, stride in steps if not _is_constant(i, 0))
        return builder().gep(self._pointer, [whole(offset)], inbounds=True)

    def part(self, start: int, *shape: int) -> "Memory":
        """The elements from `start` on, as an array of another shape."""
        return Memory(self.address(start), shape, self.width)

    def __getitem__(self, place: Any) -> Any:
        if rest := self._shape[len(place) if isinstance(place, tuple) else 1 :]:
            return Memory(self.address(place), rest, self.width)
        return Real(builder().load(self.address(place)))

    def __setitem__(self, place: Any, value: Any) -> None:
        builder().store(real(value).at(self.width), self.address(place))


def _is_constant(x: Any, value: float) -> bool:
    return isinstance(x, int | float) and x == value


def real(x: Any) -> Real:
    if isinstance(x, Index):
        return Real(builder().sitofp(x.code, DOUBLE))
    return x if isinstance(x, Real) else Real(DOUBLE(float(x)))


def whole(i: "int | Index") -> Any:
    return i.code if isinstance(i, Index) else _WHOLE(int(i))


def parts(x: Any) -> tuple[Any, Any]:
    return (x.real, x.imag) if isinstance(x, Complex | complex) else (x, 0.0)


@cache
def _constant(value: str, width: int) -> Any:
    number = float.fromhex(value)  # As a key, the number itself would take -0.0 for 0.0.
    return ir.Constant(machine_type(width), number if width == 1 else [number] * width)


def aligned(*numbers: Any) -> list[Any]:
    """The code of some real numbers, all at the widest one's width."""
    width = max(getattr(x, "width", 1) for x in numbers)
    return [
        _constant(float(x).hex(), width) if isinstance(x, int | float) else real(x).at(width)
        for x in numbers
    ]


def intrinsic(name: str, *numbers: Any) -> Real:
    """One of LLVM's functions, lane by lane."""
    codes = aligned(*numbers)
    kind = codes[0].type
    function = cgutils.get_or_insert_function(
        builder().module,
        ir.FunctionType(kind, [kind] * len(codes)),
        f"llvm.{name}.{'' if kind == DOUBLE else f'v{kind.count}'}f64",
    )
    return Real(builder().call(function, codes))
