"""Two decorators: `kernel` for code that kernels call, `entry` for code that Python calls.

No kernel allocates. Results go into arrays that the caller owns, and working space is `scratch`
on the stack, so kernels run without the GIL and are safe in any number of threads.
"""

import gc
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from . import first_start
from .inner import OPTIONS, register_kernel
from .progress import progress_of
from .stored import StoredCode

INT = types.int64
FLOAT = types.float64


def reads(dimensions: int, dtype: Any = FLOAT, layout: str = "C") -> Any:
    """The type of an array that an entry only reads. The layout "A" takes any strides."""
    return types.Array(dtype, dimensions, layout, readonly=True)


def writes(dimensions: int, dtype: Any = FLOAT) -> Any:
    return types.Array(dtype, dimensions, "C")


def record(kind: type, *fields: Any) -> Any:
    """The type of a named tuple. Its arrays must match exactly, also in being read-only."""
    return types.BaseTuple.from_types(fields, kind)


def kernel(function: Callable[..., Any]) -> Any:
    register_kernel(function, inline=False)
    return function


def inlined(function: Callable[..., Any]) -> Any:
    """A kernel that is always inlined, so that its loops unroll to the caller's sizes."""
    register_kernel(function, inline=True)
    return function


class Entry:
    """A kernel with one signature, compiled or loaded when it is first needed."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.__doc__, self.__module__ = function.__doc__, function.__module__
        self._function, self._arguments = function, arguments
        self._compiled: Any = None
        self._lock = threading.Lock()

    def ready(self) -> Any:
        """The compiled function. Call this at start-up to keep compiling out of a callback."""
        if self._compiled is None:
            with self._lock:
                self._compiled = self._compiled or self._build()
        return self._compiled

    def unchecked(self) -> Any:
        """Quicker than `ready`, for a caller that has made sure of every argument's type."""
        (compiled,) = self.ready().overloads.values()
        return compiled.entry_point

    def _build(self) -> Any:
        compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(self._function)
        compiled._cache = code = StoredCode(self._function)  # noqa: SLF001  It has no setter.
        with global_compiler_lock:
            if stored := code.load(compiled.targetctx):
                compiled.add_overload(stored)
            else:
                first_start.begin()
                with progress_of(self._function), without_collecting():
                    compiled.compile(self._arguments)
        compiled.disable_compile()
        return compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.ready())(*arguments)


@contextmanager
def without_collecting() -> Iterator[None]:
    """For work that a search for garbage only slows, as the compiler's millions of objects do."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def entry(*arguments: Any) -> Callable[[Callable[..., Any]], Entry]:
    return lambda function: Entry(function, arguments)


def _allocation(dtype: Any, shape: Any) -> tuple[Any, Callable[..., Any]] | None:
    """The type of an array in the caller's stack frame, and a function that emits its code."""
    extents = shape.types if isinstance(shape, types.BaseTuple) else (shape,)
    if not all(isinstance(extent, types.IntegerLiteral) for extent in extents):
        return None
    sizes = [extent.literal_value for extent in extents]
    kind = types.Array(dtype, len(sizes), "C")

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = context.get_data_type(dtype)
        width = context.get_abi_sizeof(element)
        array = context.make_array(kind)(context, builder)
        strides = [width * math.prod(sizes[axis + 1 :]) for axis in range(len(sizes))]
        populate_array(
            array,
            data=cgutils.alloca_once(builder, element, size=math.prod(sizes)),
            shape=[context.get_constant(types.intp, size) for size in sizes],
            strides=[context.get_constant(types.intp, stride) for stride in strides],
            itemsize=width,
            meminfo=None,
        )
        return array._getvalue()  # noqa: SLF001  Numba's manual calls it so.

    return kind, build


def stack_array(dtype: Any) -> Any:
    """Make `f(n)`, `f((n, m))` and so on: an uninitialised array in the caller's stack frame."""

    @intrinsic(prefer_literal=True)
    def allocate(typing: Any, shape: Any) -> Any:
        return (found := _allocation(dtype, shape)) and (found[0](shape), found[1])

    return allocate


def stack_array_like() -> Any:
    """Make `f(other, shape)`: the same, with elements like those of another array."""

    @intrinsic(prefer_literal=True)
    def allocate(typing: Any, other: Any, shape: Any) -> Any:
        return (found := _allocation(other.dtype, shape)) and (found[0](other, shape), found[1])

    return allocate


def array_view(dtype: Any) -> Any:
    """Make `f(array)`: the same memory, in which each row of the last axis is one element."""

    @intrinsic
    def view(typing: Any, given: Any) -> Any:
        kind = types.Array(dtype, given.ndim - 1, "C")

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            old = context.make_array(given)(context, builder, arguments[0])
            new, element = context.make_array(kind)(context, builder), context.get_data_type(dtype)
            populate_array(
                new,
                data=builder.bitcast(old.data, element.as_pointer()),
                shape=cgutils.unpack_tuple(builder, old.shape)[:-1],
                strides=cgutils.unpack_tuple(builder, old.strides)[:-1],
                itemsize=context.get_abi_sizeof(element),
                meminfo=None,
            )
            return new._getvalue()  # noqa: SLF001

        return kind(given), build

    return view


scratch = stack_array(FLOAT)
scratch_integers = stack_array(INT)


@inlined
def copy(source: Any, target: Any, count: int) -> None:
    for i in range(count):
        target[i] = source[i]
