"""Expanding xacro, in a process of its own so that a runaway macro can be stopped."""

import re
import subprocess
import sys
from pathlib import Path

from ..errors import DescriptionError
from .text import read_text
from .urdf import without_declaration

MOST_SECONDS = 10
_MOST_MEMORY = 4 << 30


def is_xacro(text: str) -> bool:
    """Expanded files often keep the namespace, and macros in comments, so look for real use."""
    if "xacro" not in text:
        return False
    live = "".join(piece.partition("-->")[2] for piece in f"-->{text}".split("<!--"))
    return re.search(r"<xacro:|\$\{", live) is not None


def expand(text: str, path: Path | None) -> str:
    command = [sys.executable, "-m", __name__, str((path or Path("robot_description")).absolute())]
    try:
        done = subprocess.run(
            command, input=text.encode(errors="replace"), capture_output=True, timeout=MOST_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise DescriptionError(f"its macros run past the limit of {MOST_SECONDS} s") from None
    if done.returncode:
        cause = " ".join(done.stderr.decode(errors="replace").split())[-400:]
        raise DescriptionError(f"xacro cannot expand it: {cause}")
    return done.stdout.decode()


def _main() -> None:
    import xacro

    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    parse = xacro.parse

    def parse_tidily(text: str | None, filename: str | None = None) -> object:
        text = read_text(Path(str(filename))) if text is None else text
        if "<!ENTITY" in text:
            raise DescriptionError("entities are not allowed")
        return parse(without_declaration(text), filename)

    xacro.parse = parse_tidily  # so that included files are read as the first one is
    xacro.init_stacks(sys.argv[1])
    try:
        document = xacro.parse(sys.stdin.buffer.read().decode())
        xacro.process_doc(document)
    except Exception as error:
        sys.exit(f"{xacro.filestack[-1] if xacro.filestack else ''} {error}")
    sys.stdout.buffer.write(document.toxml().encode())


if __name__ == "__main__":
    _main()
