"""Misspelt words in a URDF. urdfdom skips them in silence, and uses a default in their place."""

from collections.abc import Collection, Iterator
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
# What counts where a tag or one of its attributes is missing.
_DEFAULTS = {
    "origin": {"xyz": [0, 0, 0], "rpy": [0, 0, 0], "quat_xyzw": [0, 0, 0, 1]},
    "axis": {"xyz": [1, 0, 0]},
    "mimic": {"multiplier": [1], "offset": [0]},
    "mesh": {"scale": [1, 1, 1]},
}
_ALIKE = 0.65  # difflib's ratio; two letters of three, as in xzy, pass it
_MOST_WORDS = 40  # of one element; more are no slips


def check_words(element: Element, tags: Collection[str], place: str) -> None:
    """Raises if a slip leaves the geometry in doubt, and warns of any other."""
    written = [child.tag for child in element.children]
    for word, meant in _slips(written, (*tags, *_OTHERS)):
        given = [pair for child in element.all(word) for pair in child.attributes.items()]
        harmless = all(_is_default(meant, key, value) for key, value in given)
        _report(place, word, meant, harmless or meant in written)
    for tag in _ATTRIBUTES.keys() & tags:
        attributes = element.first(tag).attributes
        for word, meant in _slips(list(attributes), _ATTRIBUTES[tag]):
            harmless = _is_default(tag, meant, attributes[word])
            _report(place, word, meant, harmless or meant in attributes)


def _slips(written: list[str], known: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    for word in written[:_MOST_WORDS]:
        if word not in known and ":" not in word:  # A prefix marks another tool's word.
            for meant in get_close_matches(word[:40].lower(), known, 1, _ALIKE):
                yield word, meant


def _is_default(tag: str, key: str, value: str) -> bool:
    try:
        return list(map(float, value.split())) == _DEFAULTS.get(tag, {}).get(key)
    except ValueError:
        return False


def _report(place: str, word: str, meant: str, harmless: bool) -> None:
    text = f"{place} has the unknown word {shown(word)}; did you mean {meant!r}?"
    if meant in _GEOMETRY and not harmless:
        raise DescriptionError(text)
    warn(f"{text} It is ignored.")
