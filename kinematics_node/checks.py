"""Turning what a caller passes into arrays, or into an error that names it."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, KinematicsError, shown, suggestion

Array = NDArray[Any]
FLOAT = np.dtype(float)


def numbers(
    value: Any,
    name: str,
    shape: tuple[int | None, ...] | None = None,
    error: type[KinematicsError] = InputError,
    infinite: bool = False,
) -> Array:
    """A contiguous float array of the given shape, where None stands for any length."""
    # The usual case, quickly. A sum is finite only if all its terms are.
    plain = type(value) is np.ndarray and value.dtype is FLOAT and value.shape == shape
    if (
        plain
        and value.size < 64
        and value.flags.c_contiguous
        and isfinite(sum(value.ravel().tolist()))
    ):
        return value
    few = type(value) is tuple and shape == (len(value),)
    if few and all(type(x) is float for x in value) and isfinite(sum(value)):
        return np.array(value)
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "fiuO" or value is None:
            raise TypeError
        array = np.asarray(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise error(f"{name} must be real numbers, not {shown(value)}") from None
    if shape is not None and array.shape != shape and not _fits(array.shape, shape):
        raise error(f"{name} must be {_in_words(shape)}, not {_in_words(array.shape)}")
    usable = ~np.isnan(array) if infinite else np.isfinite(array)
    if not usable.all():
        place = np.argwhere(~usable)[0].tolist()
        raise error(f"{name}{place or ''} is {array[tuple(place)]}, which is not finite")
    return array


def positive(value: object, name: str, zero: bool = False, infinite: bool = False) -> float:
    number = float(numbers(value, name, (), infinite=infinite))
    if number < 0 or (number == 0 and not zero):
        raise InputError(f"{name} must be {'zero or more' if zero else 'positive'}, not {number}")
    return number


def one_of(value: object, name: str, choices: Sequence[str]) -> int:
    """The place of a word among its choices."""
    if not isinstance(value, str) or value not in choices:
        hint = suggestion(str(value), choices)
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {shown(value)}{hint}")
    return choices.index(value)


def frozen(value: ArrayLike) -> Array:
    """A read-only copy."""
    array = np.array(value, dtype=float, order="C")
    array.flags.writeable = False
    return array


def sealed(table: Array) -> Array:
    """The same array, made read-only."""
    table.flags.writeable = False
    return table


def _fits(shape: tuple[int, ...], wanted: tuple[int | None, ...]) -> bool:
    return len(shape) == len(wanted) and all(
        size in (None, found) for found, size in zip(shape, wanted, strict=True)
    )


def _in_words(shape: tuple[int | None, ...]) -> str:
    sizes = ["N" if size is None else str(size) for size in shape]
    if len(shape) > 1:
        return f"a {'x'.join(sizes)} array"
    return f"a list of {sizes[0]} numbers" if shape else "one number"
