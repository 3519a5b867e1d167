"""Reading text files as people save them."""

import codecs
import re
from pathlib import Path

from .errors import DescriptionError

MOST_BYTES = 10_000_000
# Stands for bytes that are not valid in the file's encoding. In a comment it does no harm.
UNREADABLE = "\N{REPLACEMENT CHARACTER}"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["'](iso-8859-\d+|latin-?1|windows-125\d)["']""", re.I
)


def encoding_of(head: bytes) -> str:
    """The encoding that the first bytes of a file mark or declare; otherwise UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    if declared := _DECLARED.match(head):
        try:
            return codecs.lookup(declared[1].decode()).name
        except LookupError:
            pass
    return "utf-8"


def read_text(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DescriptionError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MOST_BYTES:
        raise DescriptionError(f"is larger than the limit of {MOST_BYTES:,} bytes")
    return decoded(data)


def decoded(data: bytes) -> str:
    return tidy(data.decode(encoding_of(data[:200]), errors="replace"))


def tidy(text: str) -> str:
    """Without stray marks at the ends, and with plain line ends and spaces."""
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")
