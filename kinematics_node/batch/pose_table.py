"""Poses from a CSV file as spreadsheets save it, a piece at a time."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from ..checks import Array
from ..errors import InputError, shown, suggestion
from ..geometry.poses import UNIT_LENGTH
from ..model.units import LENGTHS, NEAREST_TARGET, warn_of_degrees
from ..robots.mechanism import Mechanism
from ..text import encoding_of
from .conventions import QUATERNION, convention_of
from .pose_units import RAW, TURNS, Notation, check_in_metres, factor

Heading = tuple[str, str]  # a column's name and unit

LONGEST_LINE = 65_536  # characters
_HEAD = 200  # bytes that tell the kind of file and its encoding
_MOST_TITLE_LINES = 50
_MOST_LINES_IN_A_ROW = 20  # where a quoted cell holds line breaks

_DELIMITERS = ",;\t|"
_POSITION = "x", "y", "z"
_SPELLINGS = {
    **{word + axis: axis for word in ("position", "pos", "p") for axis in "xyz"},
    **{word + axis: f"q{axis}" for word in ("orientation", "quat") for axis in "xyzw"},
    **dict.fromkeys(("name", "id", "label"), "name"),
    "angle": "yaw",
}
_WITH_UNIT = re.compile(
    rf"(.*?)[\s_/]*(?:[(\[](.*)[)\]]|(?<=[\s_/])({'|'.join(LENGTHS | TURNS)}))?"
)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass
class Piece:
    """Some rows. One that cannot be read has its cause in `faults`, and NaN for a pose."""

    lines: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)  # by index in the piece
    poses: Array = field(default_factory=lambda: np.empty((0, 4, 4)))


class _Borrowed(io.RawIOBase):
    """Reads a file without closing it in the end, as a wrapper of the file itself would."""

    def __init__(self, file: BinaryIO) -> None:
        self._ahead = self.head = file.read(_HEAD)
        # A buffered `read` goes on to wait for a pipe, deaf to an interrupt that came in between.
        self._read = file.read1 if isinstance(file, io.BufferedReader) else file.read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._ahead = self._ahead or self._read(len(buffer)), b""
        buffer[: len(data)] = data
        return len(data)


class PoseTable:
    """The header names x, y, z and the columns of one of the conventions, in any order.

    `optional` are columns that may be absent, and are then zero.
    """

    def __init__(
        self, file: BinaryIO, robot: Mechanism, notation: Notation, optional: Sequence[str] = ()
    ) -> None:
        borrowed = _Borrowed(file)
        raw, head = io.BufferedReader(borrowed), borrowed.head
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("this is a workbook, not text: save it as CSV")
        # A file without a mark may be in any code page, so its names are kept byte for byte.
        self.marked = encoding_of(head) != "utf-8"
        self._text = io.TextIOWrapper(raw, encoding_of(head), "replace" if self.marked else RAW)
        self._ahead: deque[str] = deque()
        self._line = 0
        self.delimiter, headings = self._header()
        self._width, names = len(headings), [name for name, _ in headings]
        self._convention = convention_of(names, notation.convention, "yaw" not in optional)
        self._wanted, self._columns = (*_POSITION, *self._convention.columns), []
        for name in self._wanted:
            if names.count(name) > 1 or not (name in names or name in optional):
                fault = (
                    "twice"
                    if name in names
                    else f"nowhere{suggestion(name, set(names) - set(self._wanted))}"
                )
                raise InputError(f"line {self._line}: the header names the column {name!r} {fault}")
            if name in names:
                self._columns.append(names.index(name))
        self._present = np.isin(self._wanted, names)
        self._read_units([headings[column] for column in self._columns], robot, notation)
        self._name = names.index("name") if "name" in names else None
        self.named = self._name is not None

    def _read_units(self, headings: list[Heading], robot: Mechanism, notation: Notation) -> None:
        convention, self._scales = self._convention, np.ones(len(headings))
        self._unsaid_radians, self._nearest = False, 0.0
        for i, (name, stated) in enumerate(headings):
            if name in _POSITION:
                unit = notation.unit_of_length(stated, convention)
                self._scales[i] = factor(name, unit, LENGTHS)
                check_in_metres(robot, unit)
                if unit and not (stated or notation.length_unit):
                    self._nearest = NEAREST_TARGET * robot.reach
            else:
                unit = notation.unit_of_turn(stated, convention)
                units = {"-": 1.0} if convention.form == QUATERNION else TURNS
                self._scales[i] = factor(name, unit, units)
                self._unsaid_radians |= not unit and convention.form != QUATERNION

    def pieces(self, size: int) -> Iterator[Piece]:
        rows = self._rows()
        while some := list(islice(rows, size)):
            yield self._piece(some)

    def _next_line(self) -> str:
        if self._ahead:
            return self._ahead.popleft()
        line = self._text.readline(LONGEST_LINE + 1)
        if len(line) > LONGEST_LINE:
            raise InputError(
                f"line {self._line + 1} is past the limit of {LONGEST_LINE:,} characters"
            )
        return line

    def _header(self) -> tuple[str, list[Heading]]:
        while self._line < _MOST_TITLE_LINES and (line := self._next_line()):
            self._line += 1
            for delimiter in _DELIMITERS:
                headings = [_heading(cell) for cell in _cells(line, delimiter)]
                if {"x", "y"} <= {name for name, _ in headings}:
                    return delimiter, self._with_units_row(delimiter, headings)
        raise InputError(
            f"the first {_MOST_TITLE_LINES} lines hold no header such as x,y,z,qx,qy,qz,qw "
            "or x,y,z,roll,pitch,yaw"
        )

    def _with_units_row(self, delimiter: str, headings: list[Heading]) -> list[Heading]:
        line = self._next_line()
        units = [cell.strip().strip("()[]").lower() for cell in _cells(line, delimiter)]
        pairs = list(zip(headings, units + [""] * len(headings), strict=False))
        if not any(name == "x" and unit in LENGTHS for (name, _), unit in pairs):
            self._ahead.append(line)
            return headings
        self._line += 1
        return [(name, stated or unit) for (name, stated), unit in pairs]

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        blank = self.delimiter + ' \t\n\0\x1a"\N{NO-BREAK SPACE}'
        while line := self._next_line():
            first = self._line = self._line + 1
            if '"' in line and line.count('"') % 2:
                line = self._whole_row(line)
            if line.strip(blank):
                yield first, _cells(line, self.delimiter)

    def _whole_row(self, line: str) -> str:
        """With the lines up to the closing quote. A stray quote must not swallow other rows."""
        more: list[str] = []
        while len(more) < _MOST_LINES_IN_A_ROW and not (more and more[-1].count('"') % 2):
            more.append(self._next_line())
        whole = line + "".join(more)
        rows = sum(part.count(self.delimiter) >= self._width - 1 for part in [line, *more])
        if (
            not whole.count('"') % 2
            and rows < 2
            and len(_cells(whole, self.delimiter)) == self._width
        ):
            self._line += len(more)
            return whole
        self._ahead.extendleft(filter(None, reversed(more)))
        return line

    def _piece(self, rows: list[tuple[int, list[str]]]) -> Piece:
        piece, flat, columns = Piece([line for line, _ in rows]), [], self._columns
        for i, (_, cells) in enumerate(rows):
            try:
                if len(cells) > self._width and "".join(cells[self._width :]).strip():
                    raise InputError(f"it has {len(cells)} cells, but the header has {self._width}")
                try:
                    flat += [float(cells[column]) for column in columns]
                except (ValueError, IndexError):
                    flat += [self._number(cells, k) for k in range(len(columns))]
            except InputError as error:
                piece.faults[i] = str(error)
                flat += [0.0] * len(columns)
        if (name := self._name) is not None:
            piece.names = [cells[name].strip() if name < len(cells) else "" for _, cells in rows]
        values = np.zeros((len(rows), len(self._wanted)))
        values[:, self._present] = np.reshape(flat, (len(rows), -1)) * self._scales
        piece.poses = self._poses(values, piece.faults)
        return piece

    def _number(self, cells: list[str], k: int) -> float:
        cell = cells[self._columns[k]].strip() if self._columns[k] < len(cells) else ""
        try:
            if self.delimiter == "," and _MAYBE_THOUSANDS.fullmatch(cell):
                raise ValueError
            return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            name = np.array(self._wanted)[self._present][k]
            raise InputError(f"{name} is {shown(cell)}, which is not a plain number") from None

    def _poses(self, values: Array, faults: dict[int, str]) -> Array:
        for i, k in np.argwhere(~(np.abs(values) < 1e12)).tolist():
            faults.setdefault(i, f"{self._wanted[k]} is {values[i, k]}, which is not usable")
            values[i, k] = 0.0
        turns = values[:, 3:]
        if turns.shape[1] == 4:
            lengths = np.linalg.norm(turns, axis=1)
            for i in np.flatnonzero(np.abs(lengths - 1) > UNIT_LENGTH).tolist():
                faults.setdefault(i, f"the quaternion has length {lengths[i]:.3g}, not 1")
                turns[i] = 0, 0, 0, 1
        elif self._unsaid_radians and (largest := np.abs(turns).max()):
            self._unsaid_radians = not warn_of_degrees(
                largest, "an angle", "pass --degrees if it is"
            )
        for i in np.flatnonzero(np.abs(values[:, :3]).max(axis=1) < self._nearest).tolist():
            cause = "the maker's unit is mm, but the position looks like metres: set --length-unit"
            faults.setdefault(i, cause)
        poses = np.tile(np.eye(4), (len(values), 1, 1))
        poses[:, :3, :3], poses[:, :3, 3] = self._convention.rotations(turns), values[:, :3]
        poses[list(faults)] = np.nan
        return poses


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _heading(cell: str) -> Heading:
    """A column's plain name, and the unit that its heading states."""
    match = _WITH_UNIT.fullmatch(" ".join(cell[:80].lower().split()))
    name, bracketed, bare = match.groups("") if match else ("", "", "")
    name = re.sub("[^a-z0-9]", "", name).removeprefix("pose")
    return _SPELLINGS.get(name, name), (bracketed or bare).strip()
