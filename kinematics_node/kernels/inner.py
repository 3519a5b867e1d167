"""Making a plain function callable from kernels.

Numba would optimise each function and turn it into machine code, and then do both again for each
caller that it is linked into. Only an entry is ever run, so here only the entry pays for that.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import codegen, compiler, event
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

# Fused multiply-adds only: the other fast-math licences would break the tests for NaN.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
COMPILING = "kinematics_node:compile"  # an event of Numba's kind, whose data is the function

KERNELS: set[Callable[..., Any]] = set()


class _Unfinished(codegen.JITCodeLibrary):
    """Code that is only there to be linked into a caller's."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def named_apart(function: Any) -> Any:
    """Name a closure for what it captures.

    Numba tells two closures of one function apart only by a counter. Compiled in different
    processes they can get the same symbol, and once both are loaded, one runs the other's code.
    """
    if function.__closure__:
        captured = [cell.cell_contents for cell in function.__closure__]
        facts = [(x.__module__, x.__qualname__) if callable(x) else x for x in captured]
        function.__qualname__ += "_" + hashlib.sha256(pickle.dumps(facts)).hexdigest()[:12]
    return function


def register(
    function: Callable[..., Any], result: Callable[..., Any], build: Callable[..., Any]
) -> None:
    """`result` maps the arguments' types to the result's, and `build` emits the code of a call."""

    def typer(*kinds: Any) -> Any:
        # Or each whole number that a caller writes out would be a type of its own.
        kinds = tuple(map(types.unliteral, kinds))
        return result(*kinds)(*kinds)

    def typing(context: Any) -> Any:
        vars(typer).setdefault("pysig", inspect.signature(function))
        return typer

    type_callable(function)(typing)
    lower_builtin(function, types.VarArg(types.Any))(build)


def register_kernel(function: Callable[..., Any], inline: bool) -> None:
    @cache
    def compiled(*kinds: Any) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        options = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        cpu_target.options.parse_as_flags(flags, {**OPTIONS, **options, "forceinline": inline})
        flags.no_compile = True
        library = _Unfinished(target.codegen(), function.__qualname__)
        with event.trigger_event(COMPILING, function):
            return compiler.compile_extra(
                cpu_target.typing_context, target, function, kinds, None, flags, {}, library
            )

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = compiled(*signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, callee.signature, arguments)

    register(named_apart(function), lambda *kinds: compiled(*kinds).signature.return_type, call)
    KERNELS.add(function)
