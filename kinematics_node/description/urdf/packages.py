"""Finding the folder of a ROS package, and so the files that a description names, without ROS."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from ...errors import DescriptionError, shown

MOST_ENTRIES = 50_000  # files and folders that one search looks at
_MOST_LEVELS_UP, _MOST_LEVELS_DOWN = 8, 3
_LEVELS_ABOVE_A_PACKAGE = 2  # where there is no clone; a loose file gets one level
_NO_SOURCES = {"build", "install", "log", "node_modules", "venv"}
_MANIFEST_BYTES = 65_536

_NAME = re.compile(r"<name>\s*([^<\s]+)\s*</name>")
_IN_A_PACKAGE = re.compile(
    r"(?:package|model)://+([^/]+)/*(.*)|(?:file://)?\$\(find(?:-pkg-share)? +([^) ]+) *\)/*(.*)"
)


@dataclass(frozen=True, eq=False)
class Packages:
    """`given` are the user's folders by name, and `folder` is where the description lies."""

    given: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None
    _found: dict[str, Path] = field(default_factory=dict)

    def locate(self, address: str) -> Path:
        """The file that a URL or a path names. A relative path counts from `folder`."""
        if match := _IN_A_PACKAGE.fullmatch(address):
            return self.find(match[1] or match[3]) / (match[2] or match[4] or "")
        if address.startswith("file://"):
            address = address.removeprefix("file://")
            address = address if os.path.exists(address) else unquote(address)
        elif re.match(r"\w\w+://", address):
            raise DescriptionError(f"{shown(address, 300)} is no local file, and is not fetched")
        return (self.folder or Path()) / os.path.expanduser(address)

    def find(self, name: str) -> Path:
        if name not in self._found:
            self._found[name] = self._search(name)
        return self._found[name]

    def _search(self, name: str) -> Path:
        if name in self.given:
            if not os.path.isdir(folder := self.given[name]):
                raise DescriptionError(f"the folder of the package {name!r}, {folder}, is none")
            return Path(folder)
        for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
            if os.path.isfile(Path(prefix, "share/ament_index/resource_index/packages", name)):
                return Path(prefix, "share", name)
        levels = self._levels()
        around = [*levels, *levels[-1].parents][:_MOST_LEVELS_UP] if levels else []
        named = (
            path for path in (*(level / name for level in levels), *around) if path.name == name
        )
        if found := _by_manifest(name, levels) or next(filter(os.path.isdir, named), None):
            return found
        near = f", nor near {self.folder}" if self.folder else ""
        raise DescriptionError(
            f"the package {shown(name)} is not installed{near}; give its folder in packages=, "
            "--package or robot.packages"
        )

    def _levels(self) -> list[Path]:
        """The folders around the file, up to the one that holds its clone."""
        if self.folder is None:
            return []
        here = Path(os.path.abspath(self.folder))
        above = [here, *list(here.parents)[:-1]][:_MOST_LEVELS_UP]
        clones = [i + 1 for i, level in enumerate(above) if os.path.exists(level / ".git")]
        packages = [i + _LEVELS_ABOVE_A_PACKAGE for i, at in enumerate(above) if _manifest_name(at)]
        return above[: 1 + (clones or packages or [1])[0]]


def _manifest_name(folder: Path) -> str:
    if not os.path.isfile(manifest := folder / "package.xml"):
        return ""
    try:
        with open(manifest, "rb") as file:
            text = file.read(_MANIFEST_BYTES).replace(b"\0", b"").decode(errors="replace")
    except OSError:
        return ""
    match = _NAME.search("".join(part.partition("-->")[2] for part in f"-->{text}".split("<!--")))
    return match[1] if match else ""


def _by_manifest(name: str, levels: list[Path]) -> Path | None:
    """The nearest package of that name: one that holds the file, or else one beside those."""
    if own := next((level for level in levels if _manifest_name(level) == name), None):
        return own
    allowance, searched = iter(range(MOST_ENTRIES)), None
    for level in levels:
        folders = [level]
        for _ in range(_MOST_LEVELS_DOWN):
            folders = [f for each in folders for f in _inside(each, allowance) if f != searched]
            names = [_manifest_name(folder) for folder in folders]
            found = {f.resolve(): f for f, n in zip(folders, names, strict=True) if n == name}
            if len(found) > 1:
                first, second = sorted(found)[:2]
                raise DescriptionError(
                    f"both {first} and {second} are the package {name!r}; choose one in "
                    "packages=, --package or robot.packages"
                )
            if found:
                return next(iter(found.values()))
            folders = [f for f, n in zip(folders, names, strict=True) if not n]
        searched = level
    return None


def _inside(folder: Path, allowance: Iterator[int]) -> list[Path]:
    """The folders in one that may hold sources. Each entry uses up some of the allowance."""
    try:
        with os.scandir(folder) as entries:
            counted = zip(allowance, islice(entries, MOST_ENTRIES // 10), strict=False)
            paths = [Path(entry.path) for _, entry in counted if entry.is_dir()]
    except OSError:
        return []
    return [
        path
        for path in paths
        if not (path.name.startswith(".") or path.name in _NO_SOURCES)
        and not os.path.exists(path / "COLCON_IGNORE")
    ]
