"""Tables for people, JSON for programs, and files that are whole or absent."""

import json
import math
import os
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError


def say(text: str) -> None:
    """Print text that may hold a description's names, with no control codes for the terminal."""
    shown = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    print(shown.encode(encoding, "backslashreplace").decode(encoding))


def table(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Numbers stand to the right, and text to the left."""
    cells = [list(headings), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [
        str.ljust if isinstance(value, str) else str.rjust for value in (rows or [headings])[0]
    ]
    for row in cells:
        say("  ".join(f(cell, n) for f, cell, n in zip(sides, row, widths, strict=True)).rstrip())


def _cell(value: Any) -> str:
    return f"{round(value, 4) + 0:.4f}" if isinstance(value, float) else str(value)


def as_json(value: Any) -> None:
    print(json.dumps(plain(value), allow_nan=False))


def plain(value: Any) -> Any:
    """JSON has no infinity, so a limit that is absent becomes null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def drafted(name: str) -> Iterator[Path]:
    """A path to write to, which takes the final name only once the writing has ended well."""
    path = Path(os.path.realpath(name))
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else "its folder does not exist"
        raise InputError(f"{name} cannot be written: {cause}")
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}.part{path.suffix}")
    try:
        yield draft
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def opened(name: str | None) -> Iterator[BinaryIO]:
    if name in (None, "-", "/dev/stdout"):
        yield sys.stdout.buffer
    elif Path(str(name)).is_char_device() or Path(str(name)).is_fifo():
        with open(str(name), "wb") as stream:
            yield stream
    else:
        with drafted(str(name)) as draft, open(draft, "wb") as file:
            yield file
