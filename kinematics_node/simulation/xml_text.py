"""Writing XML, in which every name stays text."""

from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    element = ElementTree.SubElement(parent, tag, {k: _text(v) for k, v in attributes.items()})
    element.text = None if text is None else _text(text)
    return element


def text_of(root: Element) -> str:
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _text(value: Any) -> str:
    return value if isinstance(value, str) else " ".join(map(repr, (np.ravel(value) + 0).tolist()))
