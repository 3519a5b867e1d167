"""The folder for compiled kernels, start systems and prepared shapes. Losing it costs only time."""

import hashlib
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from ..checks import Array

_PACKAGE = Path(__file__).parents[1]
_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.M)


@cache
def _version() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return _digest([sys.version.encode(), *sources])


@cache
def version_of(module: str) -> str:
    """It changes with the source of one of our modules, and of all that this imports.

    Numba would notice an edit only in the file of the function that it caches.
    """
    return _digest(sources_of(_file(_PACKAGE.parent, module)))


def _digest(sources: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:16]


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """Those to read from, and the first that can be written to. An image's is often read-only."""
    folders = []
    for root in _roots():
        folders.append(path := root / _version())
        try:
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except OSError:
            continue
        return folders, path
    return folders, None


def cache_folder() -> Path | None:
    """A writable folder named for the compiler's source, or None if there is none."""
    return _folders()[1]


def sources_of(file: Path) -> list[bytes]:
    """Of a module, and of those from which it may take kernels and constants, at any depth."""
    reached = [file]
    for path in reached:
        reached += [each for each in _parsed(path)[1] if each not in reached]
    return [_parsed(path)[0] for path in reached]


@cache
def _parsed(file: Path) -> tuple[bytes, list[Path]]:
    """Its source, and the files that it imports."""
    source, imported = file.read_bytes() if file.is_file() else b"", []
    for dots, module, names in _RELATIVE_IMPORT.findall(source):
        folder = file.parents[len(dots) - 1]
        imported.append(origin := _file(folder, module.decode()))
        if origin.name == "__init__.py":  # The names may be modules.
            imported += [_file(origin.parent, name) for name in re.findall(r"\w+", names.decode())]
    return source, list(dict.fromkeys(imported))


def _file(folder: Path, module: str) -> Path:
    path = folder.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("KINEMATICS_NODE_CACHE"):
        yield Path(chosen).absolute()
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
    for folder in _folders()[0]:
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def remembered(module: str, content: bytes, make: Callable[[], Array]) -> Array:
    """The numbers that a module's function makes of some content, as a flat array."""
    digest = hashlib.sha256(version_of(module).encode() + content).hexdigest()[:24]
    name = f"{module}-{digest}"
    if (stored := read(name)) is None:
        write(name, stored := np.asarray(make(), float).tobytes())
    return np.frombuffer(stored)


def write(name: str, data: bytes) -> None:
    """Store data behind its checksum, in one step, so that two writers cannot mix."""
    folder = cache_folder()
    if folder is None:
        return
    try:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(hashlib.sha256(data).digest() + data)
        os.chmod(file.name, 0o644)  # One user may fill a cache for another.
        os.replace(file.name, folder / name)
    except OSError:
        return
