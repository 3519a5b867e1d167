"""Gazebo's programs as children that cannot outlive us, and one world shared by several arms."""

import fcntl
import hashlib
import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from ...description.sources import BUNDLED
from ...description.urdf.xml_file import mended
from ...errors import DescriptionError
from ...text import read_text

# Runs a command, and kills its whole process group when standard input closes. That happens however
# this process ends, even by SIGKILL.
_GUARD = 'exec 3<&0; "$@" </dev/null & child=$!; (read _ <&3; kill -KILL 0) & wait $child'
_PATIENCE = 5.0  # s for a killed child to end


def has_display() -> bool:
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def world_of(given: str) -> tuple[Path, str]:
    """A world's file, by default the bundled one, and the world's name."""
    path = Path(given).expanduser().absolute() if given else BUNDLED / "world.sdf"
    try:
        world = ElementTree.fromstring(mended(read_text(path)).replace("gz:", "gz_")).find("world")
    except (DescriptionError, ElementTree.ParseError) as error:
        raise DescriptionError(f"the world {path}: {error}") from None
    if world is None or not world.get("name"):
        raise DescriptionError(f"the world {path} has no <world> with a name")
    return path, world.attrib["name"]


def claim(*names: str) -> IO[bytes] | None:
    """A lock on a world or a model of this partition, held while it is open; None if taken."""
    key = repr((os.getuid(), os.environ.get("GZ_PARTITION"), *names))
    name = f"kinematics_node_{hashlib.sha256(key.encode()).hexdigest()[:16]}.lock"
    descriptor = os.open(Path(tempfile.gettempdir(), name), os.O_CREAT | os.O_NOFOLLOW, 0o600)
    file = os.fdopen(descriptor, "rb")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file


class Child:
    """`gz sim` with some arguments."""

    def __init__(self, program: Path, *arguments: str) -> None:
        prefix, environment = program.parents[1], dict(os.environ)
        if (prefix / "conda-meta").is_dir():  # It brings its own libraries, and ROS's would clash.
            environment.pop("LD_LIBRARY_PATH", None)
            environment["PATH"] = f"{program.parent}{os.pathsep}{environment.get('PATH', '')}"
            environment.setdefault("OGRE2_RESOURCE_PATH", str(prefix / "lib" / "OGRE-Next"))
        command = ["sh", "-c", _GUARD, "sh", str(program), "sim", *arguments]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, env=environment, start_new_session=True
        )

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    def close(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=_PATIENCE)
