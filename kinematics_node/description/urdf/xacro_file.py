"""Expanding xacro, in a process of its own so that a runaway macro can be stopped."""

import json
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from ...errors import DescriptionError, suggestion, warn
from .packages import Packages
from .xml_file import without_comments

MOST_SECONDS = 10
_LONGEST_MESSAGE = 4000  # characters
# It runs this copy of the package, and nothing that lies in the working folder.
_PROGRAM = (
    f"import sys; sys.path[0] = sys.argv[1]; import {__package__}.xacro_process as p; p.main()"
)
_DEFINITIONS = re.compile(r"<xacro:(macro|include|property|arg|if|unless)\b")


def is_xacro(text: str) -> bool:
    """Expanded files often keep the namespace, and macros in comments, so look for real use."""
    return "xacro" in text and bool(re.search(r"<xacro:|\$\{", without_comments(text)))


def expanded(
    text: str, path: Path | None, arguments: Mapping[str, str], packages: Packages
) -> tuple[str, set[str]]:
    """The XML that a text stands for, and the arguments that it asked for."""
    if not is_xacro(text):
        return text, set()
    request = {
        "text": text,
        "file": str((path or Path("robot_description")).absolute()),
        "arguments": dict(arguments),
        "packages": dict(packages.given),
        "folder": str(path.absolute().parent) if path else None,
    }
    try:
        done = subprocess.run(
            [sys.executable, "-c", _PROGRAM, str(Path(__file__).parents[3])],
            input=json.dumps(request),
            capture_output=True,
            errors="replace",
            timeout=MOST_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise DescriptionError(f"its macros run past the limit of {MOST_SECONDS} s") from None
    if not done.returncode:
        answer = json.loads(done.stdout)
        return answer["text"], set(answer["asked"])
    cause = " ".join(done.stderr.split())[-_LONGEST_MESSAGE:]
    if (path and path.suffix == ".xacro") or _DEFINITIONS.search(without_comments(text)):
        raise DescriptionError(f"xacro cannot expand it: {cause}")
    warn(f"{path or 'the description'} has stray xacro, which is ignored: {cause}")
    return text, set()


def check_all_used(arguments: Mapping[str, str], asked: set[str]) -> None:
    """xacro itself ignores a misspelt argument, and builds the default robot."""
    for name in sorted(arguments.keys() - asked):
        text = f"the description has no xacro argument {name!r}"
        if hint := suggestion(name, asked - arguments.keys(), alike=0.85):
            raise DescriptionError(text + hint)
        warn(f"{text}, so it is ignored")
