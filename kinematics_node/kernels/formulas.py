"""`formula`: arithmetic that never branches on a number, written out in the kernel that calls it.

Python runs the function while that kernel is compiled, on the numbers of `traced`. So its loops
unroll, its lists and matrices become registers, and one source serves any number of lanes. That
also compiles many times faster than a kernel does.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import models, register_model

from .inner import named_apart, register
from .traced import Complex, Index, Memory, Real, machine_type, parts, real, writing_to


class LanesType(types.Type):
    def __init__(self, width: int, is_complex: bool) -> None:
        self.width, self.is_complex = width, is_complex
        super().__init__(f"{'complex_' * is_complex}lanes{width}")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        vector = machine_type(kind.width)
        super().__init__(manager, kind, ir.ArrayType(vector, 2) if kind.is_complex else vector)


def lanes_type(width: int, is_complex: bool = False) -> Any:
    if width == 1:
        return types.complex128 if is_complex else types.float64
    return LanesType(width, is_complex)


def _taken_in(context: Any, builder: Any, kind: Any, code: Any) -> Any:
    """A kernel's value as a formula's."""
    if isinstance(kind, types.BaseTuple):
        items = cgutils.unpack_tuple(builder, code, len(kind))
        return tuple(_taken_in(context, builder, *item) for item in zip(kind, items, strict=True))
    if isinstance(kind, types.Array):
        width = getattr(kind.dtype, "width", 1)
        if kind.layout != "C" or kind.dtype != lanes_type(width):
            raise TypeError(f"a formula takes contiguous arrays of real numbers, not {kind}")
        array = context.make_array(kind)(context, builder, code)
        return Memory(array.data, [*map(Index, cgutils.unpack_tuple(builder, array.shape))], width)
    if isinstance(kind, types.Complex) or getattr(kind, "is_complex", False):
        return Complex(*map(Real, cgutils.unpack_tuple(builder, code, 2)))
    if isinstance(kind, types.Integer):
        return Index(context.cast(builder, code, kind, types.int64))
    if isinstance(kind, LanesType):
        return Real(code)
    return Real(context.cast(builder, code, kind, types.float64))


def _handed_back(context: Any, builder: Any, value: Any) -> tuple[Any, Any]:
    """A formula's value as a kernel's type and code."""
    if value is None:
        return types.none, context.get_dummy_value()
    if isinstance(value, Index):
        return types.int64, value.code
    if isinstance(value, tuple):
        kinds, codes = zip(*(_handed_back(context, builder, item) for item in value), strict=True)
        kind = types.Tuple(kinds)
    elif isinstance(value, Complex):
        width = max(real(part).width for part in parts(value))
        kind, codes = lanes_type(width, True), tuple(real(part).at(width) for part in parts(value))
    else:
        return lanes_type(real(value).width), real(value).code
    return kind, context.make_tuple(builder, kind, codes)


def _written_out(
    function: Callable[..., Any], context: Any, builder: Any, kinds: Any, codes: Any
) -> tuple[Any, Any]:
    with writing_to(builder):
        given = [_taken_in(context, builder, *each) for each in zip(kinds, codes, strict=True)]
        return _handed_back(context, builder, function(*given))


def as_code(function: Callable[..., Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """For a formula, a function that gives its result's type, and one that emits its code."""

    @cache
    def result(*kinds: Any) -> Any:
        context = cpu_target.target_context
        form = ir.FunctionType(ir.VoidType(), [context.get_value_type(kind) for kind in kinds])
        draft = ir.Function(ir.Module(), form, "draft")
        builder = ir.IRBuilder(draft.append_basic_block())
        return _written_out(function, context, builder, kinds, draft.args)[0]

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _written_out(function, context, builder, signature.args, arguments)[1]

    return result, build


def formula(function: Callable[..., Any]) -> Any:
    """Let kernels call a function of numbers, lanes, tuples of them, and arrays.

    A function that only formulas call needs no decorator.
    """
    result, build = as_code(function)
    if function.__annotations__.get("return", Any) is None:  # That spares a draft.
        result = lambda *kinds: types.none  # noqa: E731
    register(function, result, build)
    return function


def subroutine(function: Callable[..., Any]) -> Any:
    """A formula that is written out once and then called, because its code is long."""
    result, write_out = as_code(function)
    name = f"{function.__module__}.{named_apart(function).__qualname__}"

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = [code.type for code in arguments]
        form = ir.FunctionType(context.get_value_type(signature.return_type), given)
        callee = cgutils.get_or_insert_function(builder.module, form, f"{name}{signature.args}")
        if callee.is_declaration:
            callee.linkage = "linkonce_odr"
            callee.attributes.add("noinline")
            inside = ir.IRBuilder(callee.append_basic_block())
            inside.ret(write_out(context, inside, signature, callee.args))
        return builder.call(callee, arguments)

    register(function, result, call)
    return function
