"""Parameters, DH tables, URDF, xacro and SRDF in; a robot out."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .loading import load
else:
    # The process that expands xacro lives in this folder, and should not wait for Numba.
    def __getattr__(name: str) -> object:
        if name != "load":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .loading import load

        return load


__all__ = ["load"]
