"""YAML as ROS reads it, within limits, and the layout of ROS parameter files."""

import ast
import math
import operator
import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import yaml

from ..errors import DescriptionError, shown, suggestion

MOST_VALUES = 500_000  # counted with every alias expanded; enough for the largest scene
MOST_DEPTH = 32

PARAMETERS = "ros__parameters"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE|yes|Yes|YES|no|No|NO",
    "int": r"[-+]?[0-9]{1,18}",
    "float": r"[-+]?((\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?"
    r"|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    "merge": "<<",
}
_UNITS = {"!radians": 1.0, "!degrees": math.pi / 180, "!meters": 1.0, "!millimeters": 0.001}
_UNITS |= {"!foot": 0.3048, "!inches": 0.0254}
_OPERATORS: dict[type, Any] = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_OPERATORS |= {ast.Div: operator.truediv, ast.UAdd: operator.add, ast.USub: operator.sub}


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """PyYAML's defaults would read 1e-3 as text, 010 as eight and `off` as false."""

    yaml_implicit_resolvers: Any = {  # noqa: RUF012
        None: [
            (f"tag:yaml.org,2002:{tag}", re.compile(f"^({form})$"))
            for tag, form in _SCALARS.items()
        ]
    }

    def __init__(self, text: str, naming: Collection[str] = ()) -> None:
        super().__init__(text)
        self._naming, self._named = naming, set[Any]()

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            _keep_as_text(key)  # or the names 01 and 1 would be the same number
            if isinstance(key.value, str) and key.value in self._naming and node not in self._named:
                _keep_as_text(value)
            if key.value == "objects":  # Its own keys are names, which may be any word.
                self._named.add(value)
            if isinstance(key.value, str) and key.value in seen:
                raise DescriptionError(
                    f"line {key.start_mark.line + 1}: {key.value!r} is set twice"
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _keep_as_text(node: Any) -> None:
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _keep_as_text(item)
    elif isinstance(node, yaml.MappingNode):
        for _, value in node.value:
            _keep_as_text(value)
    elif node.tag.endswith((":bool", ":int", ":float")):
        node.tag = "tag:yaml.org,2002:str"


_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: int(node.value))
# launch_ros writes arrays with this tag.
_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.construct_sequence)


def _arithmetic(node: ast.expr) -> float:
    if isinstance(node, ast.BinOp | ast.UnaryOp):
        left = _arithmetic(node.left) if isinstance(node, ast.BinOp) else 0.0
        right = _arithmetic(node.right if isinstance(node, ast.BinOp) else node.operand)
        return float(_OPERATORS[type(node.op)](left, right))
    return math.pi if ast.unparse(node) in ("pi", "math.pi") else float(ast.literal_eval(node))


def _in_unit(loader: _Loader, node: yaml.ScalarNode) -> float:
    """A tag of xacro's, such as `!degrees 90`, on a number or on plain arithmetic."""
    try:
        return _UNITS[node.tag] * _arithmetic(ast.parse(node.value[:200].strip(), mode="eval").body)
    except (SyntaxError, ValueError, TypeError, AttributeError, LookupError, ArithmeticError):
        place = f"line {node.start_mark.line + 1}: {node.tag}"
        raise DescriptionError(f"{place} needs a number, not {shown(node.value)}") from None


for _tag in _UNITS:
    _Loader.add_constructor(_tag, _in_unit)


def parse_yaml(text: str, naming: Collection[str] = ()) -> dict[Any, Any]:
    """Keys are text, and so are the values, or lists of them, under the keys in `naming`."""
    loader: Any = partial(_Loader, naming=naming)
    try:
        _check_size(text)
        documents = [document for document in yaml.load_all(text, loader) if document is not None]
    except DescriptionError:
        raise
    except (yaml.YAMLError, ValueError, TypeError, AttributeError, LookupError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        hint = "; indent with spaces, not tabs" if re.search(r"^ *\t", text, re.M) else ""
        raise DescriptionError(f"is not valid YAML: {cause}{hint}") from None
    if not documents:
        raise DescriptionError("is empty")
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise DescriptionError(f"must hold one mapping of keys to values, not {shown(documents)}")
    return documents[0]


def _check_size(text: str) -> None:
    """Count what the file would expand to, before anything is built."""
    count = 0
    sizes: dict[Any, int] = {}
    unclosed: list[tuple[Any, int]] = []
    event: Any
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in unclosed):
                raise DescriptionError(f"the alias *{event.anchor} contains itself")
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[anchor] = count - before
        count += 1
        if count > MOST_VALUES or len(unclosed) > MOST_DEPTH:
            raise DescriptionError(
                f"line {event.start_mark.line + 1}: passes the limit of {MOST_VALUES:,} values, "
                f"with aliases expanded, or of {MOST_DEPTH} levels"
            )


def flatten(mapping: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys joined by dots."""
    if prefix.count(".") > MOST_DEPTH:
        raise DescriptionError(f"{shown(prefix)} is nested past the limit of {MOST_DEPTH} levels")
    flat: dict[str, Any] = {}
    for key, value in mapping.items():
        name = f"{prefix}{key}"
        inner = flatten(value, f"{name}.") if isinstance(value, dict) else {name: value}
        for twice in inner.keys() & flat.keys():
            raise DescriptionError(f"{twice!r} is set twice")
        flat.update(inner)
    return flat


def by_node(document: dict[Any, Any]) -> dict[str, dict[str, Any]]:
    """The flat parameters under each node's key. A file without such keys is for every node."""
    nodes: dict[str, dict[str, Any]] = {}
    for name, value in flatten(document).items():
        node, found, parameter = name.partition(f"{PARAMETERS}.")
        if found:
            nodes.setdefault(node.rstrip(".").replace(".", "/") or "/**", {})[parameter] = value
    for key in () if nodes else _keys(document):
        if key != PARAMETERS and (hint := suggestion(key, [PARAMETERS])):
            raise DescriptionError(f"unknown key {key!r}{hint}")
    return nodes or {"/**": flatten(document)}


def _keys(document: dict[Any, Any]) -> Iterator[str]:
    for inner in document.values():
        if isinstance(inner, dict):
            yield from map(str, inner)
