"""The errors that bad input raises. An unreachable pose is a result, never one of these."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class KinematicsError(Exception):
    """Base of every error that this package raises on purpose.

    Example:
        >>> issubclass(kn.InputError, kn.KinematicsError)
        True
    """


class InputError(KinematicsError, ValueError):
    """A pose, a joint configuration or an option cannot be used.

    Example:
        >>> try:
        ...     kn.Sphere(-1)
        ... except kn.InputError as error:
        ...     print(error)
        a sphere's radius must be from 0 to 1e+09, not -1
    """


class DescriptionError(KinematicsError, ValueError):
    """A robot's description cannot be used.

    Example:
        >>> try:
        ...     kn.load("no_such_robot")
        ... except kn.DescriptionError:
        ...     print("refused")
        refused
    """


class KinematicsWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""


def warn(text: str) -> None:
    warnings.warn(text, KinematicsWarning, stacklevel=2)


@contextmanager
def warnings_to(report: Callable[[str], object]) -> Iterator[None]:
    """For a program: our warnings go to its own log, without the source line that Python adds."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if category is KinematicsWarning:
                report(str(message))
            else:
                usual(message, category, *place)

        warnings.simplefilter("default", KinematicsWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def shown(value: object, most: int = 120) -> str:
    """A value as a message quotes it: on one line, and cut short if it is long."""
    text = " ".join(repr(value.tolist() if hasattr(value, "tolist") else value).split())
    return text if len(text) <= most else text[: most - 3] + "..."


def suggestion(word: str, known: Iterable[str], alike: float = 0.6) -> str:
    """The nearest known word as the end of a message, or nothing if none is near."""
    near = get_close_matches(word[:200], list(known), 1, alike)
    return f"; did you mean {near[0]!r}?" if near else ""
