"""Two decorators: `kernel` for code that kernels call, `entry` for code that Python calls.

No kernel allocates. Results go into arrays that the caller owns, and working space is `scratch`
on the stack, so kernels run without the GIL and are safe in any number of threads.
"""

import hashlib
import math
import pickle
import threading
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba import types
from numba.core import caching, cgutils, serialize
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from . import cache, first_start

# Fused multiply-adds only: the other fast-math licences would break the tests for NaN.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}

INT = types.int64
FLOAT = types.float64


def reads(dimensions: int, dtype: Any = FLOAT) -> Any:
    """The type of an array that an entry only reads."""
    return types.Array(dtype, dimensions, "C", readonly=True)


def writes(dimensions: int, dtype: Any = FLOAT) -> Any:
    return types.Array(dtype, dimensions, "C")


def _named_apart(function: Any) -> Any:
    """Name a closure for what it captures.

    Numba tells two closures of one function apart only by a counter. Compiled in different
    processes they can get the same symbol, and once both are loaded, one runs the other's code.
    """
    if function.__closure__:
        captured = [cell.cell_contents for cell in function.__closure__]
        facts = [(x.__module__, x.__qualname__) if callable(x) else x for x in captured]
        function.__qualname__ += "_" + hashlib.sha256(pickle.dumps(facts)).hexdigest()[:12]
    return function


def kernel(function: Callable[..., Any]) -> Any:
    return numba.njit(**_INNER)(_named_apart(function))


def inlined(function: Callable[..., Any]) -> Any:
    """A kernel that is always inlined, so that its loops unroll to the caller's sizes."""
    return numba.njit(forceinline=True, **_INNER)(_named_apart(function))


class _CheckedCache(caching.NullCache):
    """Keeps machine code behind a checksum: Numba's own cache would run a damaged file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._codec = caching.CompileResultCacheImpl

    def _file(self, codegen: Any) -> str:
        machine = repr((codegen.magic_tuple(), numba.__version__, llvmlite.__version__))
        return f"{self._name}-{hashlib.sha256(machine.encode()).hexdigest()[:12]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        stored = cache.read(self._file(target_context.codegen()))
        if stored is None:
            first_start.begin()
            return None
        target_context.refresh()
        return self._codec.rebuild(None, target_context, pickle.loads(stored))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            cache.write(self._file(cres.codegen), serialize.dumps(self._codec.reduce(None, cres)))


class Entry:
    """A kernel with one signature, compiled or loaded when it is first needed."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.__doc__ = function.__doc__
        self._function, self._arguments = function, arguments
        self._compiled: Any = None
        self._lock = threading.Lock()

    def ready(self) -> Any:
        """The compiled function. Call this at start-up to keep compiling out of a callback."""
        with self._lock:
            if self._compiled is None:
                compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(self._function)
                compiled._cache = _CheckedCache(self._function)  # noqa: SLF001  It has no setter.
                compiled.compile(self._arguments)
                compiled.disable_compile()
                self._compiled = compiled
        return self._compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.ready())(*arguments)


def entry(*arguments: Any) -> Callable[[Callable[..., Any]], Entry]:
    return lambda function: Entry(function, arguments)


def stack_array(dtype: Any) -> Any:
    """Make `f(n)`, `f((n, m))` and so on: an uninitialised array in the caller's stack frame."""

    @intrinsic(prefer_literal=True)
    def allocate(typing: Any, shape: Any) -> Any:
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

        return kind(shape), build

    return allocate


scratch = stack_array(FLOAT)
scratch_integers = stack_array(INT)


@inlined
def copy(source: Any, target: Any, count: int) -> None:
    for i in range(count):
        target[i] = source[i]
