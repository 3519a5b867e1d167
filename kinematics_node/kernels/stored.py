"""Machine code in the cache, behind a checksum: Numba's own cache would run a damaged file."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba.core import caching, config, serialize

from . import cache

# What each level of x86-64 needs beyond the next one. Code for a level runs on all that have it.
_LEVELS = {
    "x86-64-v4": "avx512f avx512bw avx512cd avx512dq avx512vl",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64": "sse2",
}


class StoredCode(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._source = cache.version_of(function.__module__)
        self._codec = caching.CompileResultCacheImpl

    def _file(self, processor: tuple[str, str, str]) -> str:
        machine = repr((self._source, processor, numba.__version__, llvmlite.__version__))
        return f"{self._name}-{hashlib.sha256(machine.encode()).hexdigest()[:12]}"

    def load(self, context: Any) -> Any:
        """The compiled function, or None. This spares the imports that only compiling needs."""
        for processor in _suitable(*context.codegen().magic_tuple()):
            if stored := cache.read(self._file(processor)):
                return self._codec.rebuild(None, context, pickle.loads(stored))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            data = serialize.dumps(self._codec.reduce(None, cres))
            cache.write(self._file(cres.codegen.magic_tuple()), data)


def _suitable(triple: str, name: str, features: str) -> Iterator[tuple[str, str, str]]:
    """The processors whose code this one can run, best first."""
    yield triple, name, features
    if config.CPU_NAME:  # The user vouches for it.
        yield triple, name, ""
    elif triple.startswith("x86_64"):
        has, levels = binding.get_host_cpu_features(), list(_LEVELS)
        for i, level in enumerate(levels):
            if all(has.get(feature) for lower in levels[i:] for feature in _LEVELS[lower].split()):
                yield triple, level, ""
