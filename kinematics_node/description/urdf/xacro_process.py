"""The process that runs xacro for `xacro_file`. It reads and writes JSON."""

import json
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import xacro
from xacro import substitution_args

from ...errors import DescriptionError
from ...text import MOST_BYTES, read_text
from .packages import Packages
from .xml_file import mended

_MOST_MEMORY = 4 << 30
_UNDEFINED = re.compile(r"Undefined substitution argument (\S+)")


class _Arguments(dict[str, str]):
    """Notes which of them the files declare or read."""

    def __init__(self, given: dict[str, str]) -> None:
        super().__init__(given)
        self.asked: set[object] = set()

    def __contains__(self, name: object) -> bool:
        self.asked.add(name)
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)


def _adapt(packages: Packages) -> None:
    """Have xacro read included files as the first one was read, and find packages without ROS."""
    parse = xacro.parse

    def parse_tidily(text: str | None, filename: str | None = None) -> object:
        try:
            text = read_text(Path(str(filename))) if text is None else text
        except DescriptionError as error:
            raise DescriptionError(f"{filename} {error}") from None
        if "<!ENTITY" in text:
            raise DescriptionError("entities are not allowed")
        return parse(mended(text), filename)

    def find(name: str) -> str:
        return str(packages.find(name))

    xacro.parse = parse_tidily
    vars(substitution_args).update(_eval_find=find)  # xacro has no hook for this.
    vars(substitution_args)["_eval_dict"].update(find=find)


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    _adapt(Packages(request["packages"], request["folder"] and Path(request["folder"])))
    arguments = _Arguments(request["arguments"])
    xacro.init_stacks(request["file"])
    try:
        document = xacro.parse(request["text"])
        xacro.process_doc(document, mappings=arguments)
    except Exception as error:
        message = f"{error or type(error).__name__} (in {(xacro.filestack or ['?'])[-1]})"
        if missing := _UNDEFINED.search(str(error)):
            message += f". Give it as {missing[1]}:=VALUE, or in xacro_args= or robot.xacro_args"
        elif arguments.asked:
            message += f". Its arguments so far are {', '.join(sorted(map(str, arguments.asked)))}"
        sys.exit(message)
    if len(text := document.toxml()) > MOST_BYTES:
        sys.exit(f"it grows past the limit of {MOST_BYTES:,} bytes")
    return {"text": text, "asked": list(arguments.asked)}


def main() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    with redirect_stdout(sys.stderr):  # A macro may print.
        answer = _answer(json.load(sys.stdin))
    json.dump(answer, sys.stdout)
