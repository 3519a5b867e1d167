"""The folder for compiled kernels and start systems. Losing it costs only time."""

import hashlib
import os
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_COMPILED = re.compile(rb"kernels\.(jit|formulas|lanes) ")
_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]+) import", re.M)


@cache
def cache_folder() -> Path | None:
    """A writable folder named for the kernels' source, or None if there is none.

    Numba notices an edit only in the file of the function that it caches, not in its callees.
    """
    digest = hashlib.sha256(sys.version.encode())
    for source in kernel_sources(Path(__file__).parent.parent):
        digest.update(source)
    for root in _roots():
        path = root / digest.hexdigest()[:16]
        try:
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except OSError:
            continue
        return path
    return None


def kernel_sources(package: Path) -> list[bytes]:
    """Each file that defines kernels, at any depth, and each from which one takes constants."""
    sources = {path: path.read_bytes() for path in package.rglob("*.py")}
    wanted = {path for path in sources if path.parent.name == "kernels"}
    for path, source in sources.items():
        if _COMPILED.search(source):
            wanted.add(path)
            for dots, module in _RELATIVE_IMPORT.findall(source):
                folder = path.parents[len(dots) - 1]
                wanted.add(folder.joinpath(*module.decode().split(".")).with_suffix(".py"))
    return [sources[path] for path in sorted(wanted & sources.keys())]


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("KINEMATICS_NODE_CACHE"):
        yield Path(chosen)
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute() and home.parent.is_dir():
        yield home / "kinematics_node"
    if not hasattr(os, "getuid"):
        return
    try:
        shared = Path(tempfile.gettempdir()) / f"kinematics_node-{os.getuid()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
    except OSError:
        return
    # The cache holds machine code, so nobody else may be able to write to it.
    if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
        yield shared


def read(name: str) -> bytes | None:
    """What `write` stored under a name, or None if that is missing or damaged."""
    folder = cache_folder()
    try:
        stored = (folder / name).read_bytes() if folder else b""
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def write(name: str, data: bytes) -> None:
    """Store data behind its checksum, in one step, so that two writers cannot mix."""
    folder = cache_folder()
    if folder is None:
        return
    try:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(hashlib.sha256(data).digest() + data)
        os.replace(file.name, folder / name)
    except OSError:
        return
