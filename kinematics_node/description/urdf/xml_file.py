"""XML as ROS's own parsers take it, with line numbers.

Expat is used directly because it gives those, lets us refuse entities, and accepts the undeclared
prefixes that Gazebo tags often carry.
"""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from ...errors import DescriptionError, shown
from ...text import MOST_BYTES, UNREADABLE, tidy

MOST_ELEMENTS = 200_000
_DEEPEST = 5  # robot, link, collision, geometry, mesh
_LARGEST = 1e12


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element":
        """The first child with a tag, or an empty one."""
        return next(iter(self.all(tag)), None) or Element(tag, {}, self.line)

    def text(self, name: str) -> str:
        value = self.attributes.get(name, "").strip()
        if not value or UNREADABLE in value:
            cause = f"is {value!r}: save the file as UTF-8" if value else "is missing"
            raise DescriptionError(f"line {self.line}: the {name} of <{self.tag}> {cause}")
        return value

    def numbers(self, name: str, default: tuple[float, ...], owner: str) -> tuple[float, ...]:
        """A default of NaN means that the attribute must be there."""
        if name not in self.attributes and not math.isnan(default[0]):
            return default
        try:
            values = tuple(map(float, self.text(name).replace("\N{MINUS SIGN}", "-").split()))
        except ValueError:
            values = ()
        largest = math.inf if self.tag in ("limit", "safety_controller") else _LARGEST
        if len(values) != len(default) or not all(abs(value) <= largest for value in values):
            raise DescriptionError(
                f"line {self.line}: {name} in <{self.tag}> of {owner} must be "
                f"{len(default)} finite number(s), not {shown(self.attributes.get(name, ''))}"
            )
        return values

    def number(self, name: str, default: float, owner: str) -> float:
        return self.numbers(name, (default,), owner)[0]


def parse_robot(text: str, kind: str, tags: Collection[str]) -> Element:
    """The <robot> of a URDF or an SRDF, with those of its children that have the given tags."""
    if len(text) > MOST_BYTES:
        raise DescriptionError(f"is larger than the limit of {MOST_BYTES:,} bytes")
    parser, document, count = expat.ParserCreate("utf-8"), Element("", {}, 0), 0
    stack: list[Element | None] = [document]

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        parent, element, count = stack[-1], None, count + 1
        if count > MOST_ELEMENTS:
            raise DescriptionError(f"has more elements than the limit of {MOST_ELEMENTS:,}")
        if parent and len(stack) <= _DEEPEST and (len(stack) != 2 or tag in tags):
            element = Element(tag, attributes, parser.CurrentLineNumber)
            parent.children.append(element)
        stack.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise DescriptionError(
            f"line {parser.CurrentLineNumber}: the entity {name!r} is not allowed"
        )

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: stack.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(mended(text).encode(errors="replace"), True)
    except expat.ExpatError as error:
        if len(stack) > 1 or not document.children:  # urdfdom does not read past the robot's end.
            raise DescriptionError(f"is not valid XML: {error}") from None
    if (robot := document.children[0]).tag != "robot":
        raise DescriptionError(f"its root tag is {shown(robot.tag)}, but {kind}'s is 'robot'")
    return robot


def mended(text: str) -> str:
    """Without the faults that urdfdom overlooks. Lines keep their numbers.

    They are a declaration that is wrong or not first, "--" in a comment, and a bare "&".
    """
    text = without_comments(re.sub(r"<\?xml\s[^>]{0,200}\?>", "", tidy(text), count=1))
    return re.sub(r"&(?!(amp|lt|gt|quot|apos|#\d{1,7}|#x[\da-fA-F]{1,6});)", "&amp;", text)


def without_comments(text: str) -> str:
    kept, at = [], 0
    while (start := text.find("<!--", at)) >= 0 and (end := text.find("-->", start + 4)) >= 0:
        kept += [text[at:start], "\n" * text.count("\n", start, end)]
        at = end + 3
    return "".join([*kept, text[at:]])
