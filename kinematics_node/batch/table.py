"""A CSV file of poses in, and one of postures out, in constant memory."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array
from ..collision.scene import Scene
from ..model.results import Batch, Ranked, Status, batch_of
from ..robots import Robot
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import stated_options
from ..robots.chain_solvers import Lock
from ..robots.mechanism import Mechanism
from ..selection import Selection
from .csv_rows import WIDEST, write_rows
from .executors import IN_FLIGHT, in_order
from .pose_table import Piece, PoseTable
from .pose_units import RAW, Notation

BAD_ROW = "bad_input"

_FAST_PIECE, _SLOW_PIECE = 4096, 32  # poses
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def solve_table(
    robot: Robot,
    source: BinaryIO,
    target: BinaryIO,
    *,
    degrees: bool = False,
    seed: Array | None = None,
    best: bool = False,
    executor: Executor | None = None,
    ahead: int = IN_FLIGHT,
    on_fault: Callable[[int, str], object] = lambda line, cause: None,
    on_progress: Callable[[], object] = lambda: None,
    convention: str | None = None,
    length_unit: str | None = None,
    goal: str = "pose",
    tolerance: float | None = None,
    lock: Lock | None = None,
    tool_axis: ArrayLike | None = None,
    approximate: bool = False,
    candidates: int = 0,
    selection: Selection | None = None,
    scene: Scene | None = None,
) -> Counter[str]:
    """Write a row for each posture of each pose, or with `best` for the one that `solve` picks.

    `approximate=True` implies `best`, and adds columns for the errors of position and orientation.
    A `scene` implies `best` too.
    `on_fault` hears of each row that cannot be read. Up to `ahead` pieces of the file are with the
    executor at once. The keywords from `goal` on are those of `Chain.solve`. It returns how many
    poses had each status.

    `source` and `target` are binary CSV files, and `seed` is (dof,) joint values in radians.
    `degrees` applies to the angles in both files. `convention` and `length_unit` say how the poses
    are written, where their headings do not, as the command's options of those names do.

    Raises:
        InputError: The header cannot be read, or a line is too long.

    Example:
        >>> from io import BytesIO
        >>> source = BytesIO(b"x,y,z,roll,pitch,yaw\\n0.4,0,0.3,180,0,0")
        >>> analysis.solve_table(kn.load("ur5e"), source, BytesIO(), degrees=True)["ok"]
        1
    """
    mechanism = mechanism_of(robot)
    options = stated_options(goal, tolerance, lock, tool_axis, approximate, candidates)
    options |= {k: v for k, v in (("selection", selection), ("scene", scene)) if v is not None}
    optional = optional_columns(mechanism, options.get("goal"))
    table = PoseTable(source, mechanism, Notation(degrees, length_unit, convention), optional)
    best = best or approximate or "scene" in options
    job = _Job(mechanism, mechanism.seed(seed), best, options, degrees, table.delimiter)
    headings = ["line", *["name"] * table.named, "status", *mechanism.joint_names, "singular"]
    headings += ["position_error", "orientation_error"] * approximate
    # Without the mark, a spreadsheet would misread any letter beyond ASCII.
    marked = table.marked or not "".join(headings).isascii()
    header = table.delimiter.join(map(as_text, headings)) + "\n"
    target.write(header.encode("utf-8-sig" if marked else "ascii"))
    fast = mechanism.fast and not options
    counts: Counter[str] = Counter()
    pieces = table.pieces(_FAST_PIECE if fast else _SLOW_PIECE)
    for text, statuses, faults in in_order(job, pieces, executor, ahead):
        target.write(text)
        counts += statuses
        for line, cause in faults:
            on_fault(line, cause)
        on_progress()
    return counts


def optional_columns(robot: Mechanism, goal: str | None) -> list[str]:
    flat = ["z", "roll", "pitch"] * robot.is_planar
    return flat + ["roll", "pitch", "yaw"] * (goal == "position")


def as_text(cell: str) -> str:
    """A user's text as a cell that a spreadsheet does not run."""
    cell = f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell
    plain = not set(cell) & set('",;|\t\n\r')
    return cell if plain else '"' + cell.replace('"', '""') + '"'


@dataclass(frozen=True, eq=False)
class _Job:
    robot: Mechanism
    seed: Array
    best: bool
    options: dict[str, Any]
    degrees: bool
    delimiter: str

    def __call__(self, piece: Piece) -> tuple[bytes, Counter[str], list[tuple[int, str]]]:
        robot, d = self.robot, self.delimiter
        good = np.flatnonzero(np.isfinite(piece.poses[:, 0, 0]))
        batch, why_none, results = self._solve(piece.poses[good])
        counts = np.zeros(len(piece.lines), np.int64)
        rows = np.empty((len(counts), batch.q.shape[1], robot.dof + 2))
        counts[good], rows[good] = batch.count, batch.rows
        reasons = dict(zip(good[batch.count == 0].tolist(), why_none, strict=False))
        reasons |= dict.fromkeys(piece.faults, BAD_ROW)
        labels = [f"{line}{d}" for line in piece.lines]
        for i, name in enumerate(piece.names):
            labels[i] += as_text(name) + d
        for i, reason in reasons.items():
            labels[i] += f"{reason}{d * (robot.dof + 1)}\n"
        statuses = Counter(reasons.values()) + Counter(ok=int(np.count_nonzero(counts)))
        faults = [(piece.lines[i], cause) for i, cause in sorted(piece.faults.items())]
        encoded = [label.encode(errors=RAW) for label in labels]
        if not self.options.get("approximate"):
            return self._written(rows, counts, encoded), statuses, faults
        lines, solved = [], dict(zip(good.tolist(), results, strict=True))
        for i, label in enumerate(encoded):
            cells = self._written(rows[i : i + 1], counts[i : i + 1], [label])[len(label) :]
            if counts[i] and solved[i].status == Status.APPROXIMATE:
                cells = cells.replace(b"ok", b"approximate")
                statuses += Counter(approximate=1, ok=-1)
            lines.append((label + cells)[:-1] + self._errors(solved[i] if counts[i] else None))
        return b"".join(lines), statuses, faults

    def _errors(self, best: Ranked | None) -> bytes:
        """The last two cells of a line."""
        d = self.delimiter
        if best is None:
            return f"{d}{d}\n".encode()
        turn = np.degrees(best.orientation_error) if self.degrees else best.orientation_error
        cells = f"{d}{best.position_error:.9f}{d}{turn:.9f}\n"
        return cells.replace(".", "," if d == ";" else ".").encode()

    def _solve(self, poses: Array) -> tuple[Batch, list[str], list[Any]]:
        """The postures, and for each pose that has none, why, and any results of single calls."""
        robot = self.robot
        if not self.best and not self.options:
            return robot.ik_batch(poses, threads=1), [str(Status.UNREACHABLE)] * len(poses), []
        results = [
            robot.solve(pose, self.seed, **self.options)
            if self.best
            else robot.ik(pose, **self.options)
            for pose in poses
        ]
        batch = batch_of(results, robot.dof)
        batch.count = batch.count.clip(0, 1 if self.best else None)
        return batch, [str(found.status) for found in results if not len(found)], results

    def _written(self, rows: Array, counts: Array, labels: list[bytes]) -> bytes:
        robot, sizes = self.robot, np.array([len(label) for label in labels])
        out = np.empty((sizes + WIDEST * (robot.dof + 1)) @ np.maximum(counts, 1), np.uint8)
        factors = np.where((robot.periods > 0) & self.degrees, 180 / np.pi, 1.0)
        joints = self.seed, robot.selector(None).joints, factors
        text = np.frombuffer(b"".join(labels), np.uint8), np.append(0, np.cumsum(sizes))
        marks = ord(self.delimiter), ord("," if self.delimiter == ";" else ".")
        return out[: write_rows(rows, counts, *joints, *text, *marks, out)].tobytes()
