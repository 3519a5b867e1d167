"""Rewriting parameter files, so that ROS reads them as people save them.

ROS's own parser refuses UTF-16, aliases, and a list that mixes 0 with 0.5.
"""

import json
import math
from pathlib import Path
from typing import Any

from ..description.schema import checked_parameters
from ..description.sources import bundled_names, pairs_of
from ..description.yaml_file import PARAMETERS, by_node, parse_yaml
from ..errors import DescriptionError, shown
from ..text import read_text

_OPTION = "--params-file"
_FILE_PARAMETERS = (
    "robot.file",
    "robot.limits.file",
    "robot.srdf",
    "simulation.world",
    "servo.file",
)


def normalised(arguments: list[str], folder: Path) -> list[str]:
    """The command line, with each parameter file replaced by a clean copy in the folder."""
    result = list(arguments)
    for i, argument in enumerate(arguments[1:], 1):
        if arguments[i - 1] == _OPTION:
            result[i] = str(folder / f"{i}.yaml")
            try:
                Path(result[i]).write_text(_clean(Path(argument)), encoding="utf-8")
            except DescriptionError as error:
                raise DescriptionError(f"{argument}: {error}") from None
    return result


def read_parameters(path: Path) -> dict[str, Any]:
    """Those of a file's parameters that are ours, under whichever node's key."""
    nodes = by_node(parse_yaml(read_text(path))).values()
    folder = path.absolute().parent
    return checked_parameters({k: _anchored(k, v, folder) for n in nodes for k, v in n.items()})


def _clean(path: Path) -> str:
    lines = []
    for node, values in by_node(parse_yaml(read_text(path))).items():
        lines += [f"{json.dumps(node)}:", f"  {PARAMETERS}:"]
        for name, value in values.items():
            value = _anchored(name, value, path.absolute().parent)
            if value is not None and value != []:
                lines.append(f"    {json.dumps(name)}: {_written(name, value)}")
        if lines[-1].endswith(f"{PARAMETERS}:"):
            del lines[-2:]
    return "\n".join(lines) or f"/**:\n  {PARAMETERS}:\n    robot.file: ''"


def _anchored(name: str, value: Any, folder: Path) -> Any:
    """A relative path counts from the file that holds it."""
    if name == "robot.packages" and value:
        texts = value if isinstance(value, list) else [value]
        pairs = pairs_of(list(map(str, texts)), name).items()
        return [f"{package}:={folder / Path(path).expanduser()}" for package, path in pairs]
    is_path = name in _FILE_PARAMETERS or name.startswith("robot.packages.")
    if not is_path or not isinstance(value, str) or not value or "://" in value or "$(" in value:
        return value
    beside = folder / Path(value).expanduser()
    bundled = name == "robot.file" and value in bundled_names() and not beside.is_file()
    package = name == "robot.file" and value.endswith("_moveit_config") and not beside.exists()
    return value if bundled or package else str(beside)


def _written(name: str, value: Any) -> str:
    if not isinstance(value, list):
        return _scalar(name, value)
    kinds = {type(item) for item in value}
    if kinds == {int, float}:
        value = [float(item) for item in value]
    elif len(kinds) > 1:
        raise DescriptionError(f"{name} mixes kinds of values: {shown(value)}")
    return f"[{', '.join(_scalar(name, item) for item in value)}]"


def _scalar(name: str, value: Any) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value).replace("inf", ".inf").replace("nan", ".nan")
    if not isinstance(value, bool | int | float | str):
        raise DescriptionError(f"{name} holds {shown(value)}, which no parameter can")
    return json.dumps(value, ensure_ascii=False)
