"""Misspelt words in a URDF. urdfdom skips them in silence, and uses a default in their place."""

from collections.abc import Collection
from difflib import get_close_matches

from ...errors import DescriptionError, shown, warn
from .xml_file import Element

_ATTRIBUTES = {
    "origin": ("xyz", "rpy", "quat_xyzw"),
    "axis": ("xyz",),
    "limit": ("lower", "upper", "velocity", "effort", "acceleration", "deceleration", "jerk"),
    "mimic": ("joint", "multiplier", "offset"),
    "safety_controller": ("soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
    "mesh": ("filename", "scale"),
}
_OTHERS = ("dynamics", "calibration")
_GEOMETRY = {"origin", "axis", "mimic", "xyz", "rpy", "quat_xyzw", "multiplier", "offset", "scale"}
_ALIKE = 0.65  # difflib's ratio; two letters of three, as in xzy, pass it
_MOST_WORDS = 40  # of one element; more are no slips


def check_words(element: Element, tags: Collection[str], place: str) -> None:
    """Raises if a slip leaves the geometry in doubt, and warns of any other."""
    _check([child.tag for child in element.children], (*tags, *_OTHERS), place)
    for tag in _ATTRIBUTES.keys() & tags:
        _check(list(element.first(tag).attributes), _ATTRIBUTES[tag], place)


def _check(written: list[str], known: tuple[str, ...], place: str) -> None:
    for word in written[:_MOST_WORDS]:
        if word in known or ":" in word:  # A prefix marks another tool's word.
            continue
        for meant in get_close_matches(word[:40].lower(), known, 1, _ALIKE):
            text = f"{place} has the unknown word {shown(word)}; did you mean {meant!r}?"
            if meant in _GEOMETRY and meant not in written:
                raise DescriptionError(text)
            warn(f"{text} It is ignored.")
