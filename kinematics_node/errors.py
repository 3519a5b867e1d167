"""The errors that bad input raises. An unreachable pose is a result, never one of these."""

from collections.abc import Iterable
from difflib import get_close_matches


class KinematicsError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(KinematicsError, ValueError):
    """A pose, posture or option cannot be used."""


class DescriptionError(KinematicsError, ValueError):
    """A robot's description cannot be used."""


def shown(value: object, most: int = 120) -> str:
    """A value as a message quotes it: on one line, and cut short if it is long."""
    text = " ".join(repr(value.tolist() if hasattr(value, "tolist") else value).split())
    return text if len(text) <= most else text[: most - 3] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word as the end of a message, or nothing if none is near."""
    near = get_close_matches(word[:200], list(known), n=1)
    return f"; did you mean {near[0]!r}?" if near else ""
