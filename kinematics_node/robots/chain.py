"""Serial chains."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy import ascontiguousarray, empty, ndarray
from numpy.typing import ArrayLike

from ..checks import FLOAT, Array, numbers, one_of, positive
from ..collision.scene import Scene
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import rigid
from ..kernels.threads import in_parallel
from ..model.dh import serial_from_dh
from ..model.kinematics import jacobians_of, poses_of
from ..model.limits import LimitsLike, as_limits
from ..model.results import PLAIN, Batch, Ranked, Solutions, batch_of
from ..model.serial import Serial
from ..model.units import LENGTHS, warn_of_degrees
from ..selection import Selection
from ..selection.filters import BLUR_OR_LIMIT
from ..selection.free import nearest_free
from ..selection.rank import Selector
from . import locking
from .chain_mechanism import ChainMechanism, Lock, Query, as_matrix
from .checking import checker_for
from .robot import Robot

_POSES_PER_THREAD = 256
_MOST_CANDIDATES = 4096
_LONGEST_TOOL = 20.0  # reaches
_UNREAD_COUNT = np.empty(1, np.int64)
# Results that version 0.1 pickled name these.
_widened_motions, _widened_sample = locking.widened_motions, locking.widened_sample


class Chain(Robot):
    """A serial arm. Make one with `load` or `Chain.from_dh`.

    Attributes:
        rank: The end effector's degrees of freedom: 6 for a full arm. An arm with more joints
            than that is redundant.
    """

    internal: ChainMechanism

    def __init__(
        self,
        serial: Serial,
        joint_names: Sequence[str] | None = None,
        limits: LimitsLike = None,
        name: str = "arm",
        base_link: str = "base_link",
        tip_link: str = "tool0",
    ) -> None:
        internal = ChainMechanism(serial, joint_names, limits)
        self._adopt(internal, serial.scale, name, base_link, tip_link)
        self.rank = internal.solver.rank
        self._bind()

    def _bind(self) -> None:
        """Gather what a call of the fast kernel needs: looking it up would cost as much again."""
        fast, serial = self.internal.fast, self.internal.serial
        self._call = fast and (
            fast.kernel.unchecked(),
            (fast.most, 8),
            serial.table,
            serial.scale,
            fast.cuts,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_call": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name[0] != "_"})
        if "_serial" in state:  # Version 0.1 pickled it.
            self.internal = ChainMechanism(state["_serial"], self.joint_names, self.limits)
            self.internal.tree = state["_tree"]
            tree, tip = self.internal.tree, self.tip_link
            self.internal.flange = (
                tip.removesuffix("_tool") if tree and tip not in tree.links else tip
            )
        self._bind()

    @classmethod
    def from_dh(
        cls,
        a: ArrayLike,
        alpha: ArrayLike,
        d: ArrayLike,
        theta: ArrayLike | None = None,
        joints: str | None = None,
        rho: ArrayLike = 1.0,
        limits: LimitsLike = None,
        *,
        convention: str = "standard",
        degrees: bool = False,
        base: ArrayLike | None = None,
        tool: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
        length_unit: str | None = None,
    ) -> "Chain":
        """A chain from a Denavit-Hartenberg table.

        Args:
            a, d: (dof,) link lengths and offsets, in any one unit.
            alpha, theta: (dof,) link twists, and joint angles at the zero configuration, in
                radians. A joint's value adds to `theta`, or to `d` if it is prismatic.
            joints: A letter for each row: R revolute (the default), P prismatic, or A for an
                A-pair, which lifts by rho * sin(q / 2) as it turns.
            rho: The lift of the A-pairs, as one length or (dof,).
            limits: A `Limits`, a mapping of its fields, or a (lower, upper) pair for each joint.
            convention: "standard", or "modified" if a row's `a` and `alpha` precede its joint.
            degrees: Whether `alpha` and `theta` are in degrees. The limits are not.
            base, tool: 4x4 poses before the first row and after the last.
            joint_names: By default joint_1, joint_2 and so on.
            length_unit: "m", "cm", "mm" or "in": the unit of every length in this call. The chain
                is then in metres.

        Raises:
            DescriptionError: A column or a limit cannot be used.
            InputError: `convention`, `base` or `tool` cannot.
        """
        columns = {"a": a, "alpha": alpha, "d": d, "theta": theta}
        for key in "alpha", "theta":
            if columns[key] is not None:
                angles = numbers(columns[key], f"dh.{key}", None, DescriptionError)
                columns[key] = np.radians(angles) if degrees else angles
                if not degrees:
                    warn_of_degrees(angles, key, "pass degrees=True if it is")
        serial = serial_from_dh(columns, joints, rho, convention, base, tool)
        if length_unit is None:
            return cls(serial, joint_names, limits)
        one_of(length_unit, "length_unit", list(LENGTHS))
        factor, given = LENGTHS[length_unit], as_limits(limits, serial.dof)
        chain = cls(serial.scaled(factor), joint_names, limits)
        chain.internal.in_metres, factors = True, np.where(serial.periods > 0, 1.0, factor)
        stated = [name for name, value in vars(given).items() if value is not None]
        return chain.with_limits({name: getattr(chain.limits, name) * factors for name in stated})

    def with_tool(self, pose: ArrayLike) -> "Chain":
        """A copy whose end effector is a tool, at a 4x4 pose in the present end effector's frame.

        The tip of a URDF's chain is then named `<link>_tool`, so that it is not taken for the link.

        Raises:
            InputError: The matrix is no pose, or its offset cannot be in the arm's unit of length.
        """
        old, tool = self.internal, rigid(pose, "the tool's pose")
        if (
            length := np.linalg.norm(tool[:3, 3])
        ) > _LONGEST_TOOL * self.reach and old.serial.reach:
            raise InputError(
                f"the tool is {length:.4g} long, but the arm's reach is {self.reach:.4g}: "
                "they cannot be in the same unit"
            )
        serial = Serial(old.serial.with_tool(tool).links, old.serial.joints)
        tip = f"{old.flange}_tool" if old.tree else self.tip_link
        chain = Chain(serial, self.joint_names, self.limits, self.name, self.base_link, tip)
        chain.frames = self.frames
        chain.internal.describe_as(old)
        return chain

    @property
    def method(self) -> str:
        return self.internal.solver.method

    @property
    def most(self) -> int | None:
        return self.internal.solver.most

    def fk(self, q: ArrayLike) -> Array:
        """The end effector's pose: (dof,) joint values give 4x4, and (N, dof) give (N, 4, 4).

        Raises:
            InputError: `q` has another shape, or is not finite.
        """
        chain, values = self.internal, self.internal.configurations(q)
        poses = poses_of(chain.serial, values.reshape(-1, self.dof) / chain.units)
        return poses if values.ndim > 1 else poses[0]

    def jacobian(self, q: ArrayLike) -> Array:
        """The map from joint rates to the end effector's linear, then angular, velocity.

        It is in the base frame. (dof,) joint values give (6, dof), and (N, dof) give (N, 6, dof).

        Raises:
            InputError: `q` has another shape, or is not finite.
        """
        chain, values = self.internal, self.internal.configurations(q)
        columns = jacobians_of(chain.serial, values.reshape(-1, self.dof) / chain.units)
        columns[..., :3] *= self.reach
        jacobians = columns.transpose(0, 2, 1) / chain.units
        return jacobians if values.ndim > 1 else jacobians[0]

    def reversed(self) -> "Chain":
        """The chain with its tip held and its base moving. Its joints are in reverse order."""
        serial, names = self.internal.serial.reversed(), self.joint_names[::-1]
        limits = self.limits.taken(range(self.dof)[::-1])
        return Chain(serial, names, limits, self.name, self.tip_link, self.base_link)

    def ik(
        self,
        pose: ArrayLike,
        goal: str = "pose",
        tolerance: float | None = None,
        lock: Lock | None = None,
        tool_axis: ArrayLike | None = None,
    ) -> Solutions:
        """Every joint configuration that reaches a pose, limits ignored.

        Args:
            pose: The end effector's 4x4 pose in the base frame. For the goal "position", a (3,)
                point will do.
            goal: What the pose fixes: "pose", "position", or "axis" for the position and the
                direction of the tool axis.
            tolerance: The largest residual to accept, in reaches and radians.
            lock: Values at which to hold joints, by their names or indices.
            tool_axis: A (3,) direction in the end effector's frame; z by default.

        Raises:
            InputError: An argument cannot be used. A pose out of reach is a result, and no error.
        """
        if self._call and goal == "pose" and tolerance is None and lock is None:
            solve, shape, table, scale, cuts = self._call
            try:
                matrix = ascontiguousarray(pose)
            except ValueError:
                matrix = as_matrix(pose)
            if matrix.shape == (4, 4) and matrix.dtype is FLOAT:
                rows = empty(shape)
                count = solve(table, scale, cuts, matrix, rows, _UNREAD_COUNT)
                if count >= 0:
                    return Solutions(rows, count)
        return self.internal.find(Query(pose, goal, tolerance, tool_axis, self.internal.held(lock)))

    def solve(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        *,
        selection: Selection | None = None,
        goal: str = "pose",
        tolerance: float | None = None,
        lock: Lock | None = None,
        tool_axis: ArrayLike | None = None,
        approximate: bool = False,
        candidates: int = 0,
        scene: Scene | None = None,
    ) -> Ranked:
        """The solutions that pass the filters, least motion first.

        Args:
            pose, goal, tolerance, lock, tool_axis: As for `ik`.
            seed: The (dof,) joint values from which motion counts; by default mid-range.
            selection: The options of the filters.
            approximate: Whether a target out of reach gets the nearest pose within the limits,
                position first.
            candidates: How many solutions a redundant arm is to offer, from all over its
                self-motion within the limits, if the usual four or fewer are not enough.
            scene: What the arm must not touch, besides itself. Without one, nothing is checked.

        Raises:
            InputError: An argument cannot be used. An empty result says why in its `reason`.
        """
        chain = self.internal
        plain = self._call and goal == "pose" and tolerance is None and lock is None
        usual = plain and scene is None and not (approximate or candidates)
        if (
            usual
            and (best := self._solve_quickly(pose, seed, chain.selector(selection))) is not None
        ):
            return best
        start, selector = chain.seed(seed), chain.selector(selection)
        if candidates and not (
            isinstance(candidates, int | np.integer) and 0 < candidates <= _MOST_CANDIDATES
        ):
            raise InputError(
                f"candidates must be from 0 to {_MOST_CANDIDATES:,}, not {shown(candidates)}"
            )
        quick = self.ik(pose) if plain else None
        query = Query(pose, goal, tolerance, tool_axis, chain.held(lock), candidates)
        if query.held:  # A locked joint is not judged.
            selector = selector.admitting(query.held)
        rank = partial(chain.rank, query, start, quick=quick)
        best = selector.with_slack(rank, start)
        best = chain.approximate(query, start, selector, best) if approximate else best
        if scene is None:
            return best
        wider = chain.wider(query, start, selector, best)
        return nearest_free(best, wider, checker_for(self, scene), np.eye(4))

    def _solve_quickly(self, pose: Any, seed: Any, selector: Selector) -> Ranked | None:
        """The usual case, in which each check would cost as much as a filter. Otherwise None."""
        solve, shape, table, scale, cuts = self._call  # type: ignore[misc]
        if not (type(seed) is ndarray and seed.dtype is FLOAT and seed.shape == (6,)):
            seed = self.internal.seed(seed)
        if not (type(pose) is ndarray and pose.dtype is FLOAT and pose.shape == (4, 4)):
            pose = as_matrix(pose)
        rows = empty(shape)
        count = solve(table, scale, cuts, ascontiguousarray(pose), rows, _UNREAD_COUNT)
        if count <= 0:
            return None
        best = selector.rank_if_plain(rows, count, PLAIN, ascontiguousarray(seed), BLUR_OR_LIMIT)
        return best if best is not None and len(best.rows) else None

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        """`ik` for an (N, 4, 4) array of poses, on all cores unless `threads` says how many.

        Raises:
            InputError: A matrix is no pose. The message gives its index.
        """
        stack, fast = as_matrix(poses, "poses", (None, 4, 4)), self.internal.fast
        threads = threads and int(positive(threads, "threads"))
        slow: dict[int, Solutions] = {}
        most = fast.most if fast else 0
        rows, counts = empty((len(stack), most, self.dof + 2)), np.full(len(stack), -1, np.int64)

        def work(part: slice) -> None:
            if fast and len(stack):
                fast.run_batch(self.internal.serial, stack[part], rows[part], counts[part])
            for i in (part.start + np.flatnonzero(counts[part] < 0)).tolist():
                slow[i] = self.ik(rigid(stack[i], f"poses[{i}]"))

        in_parallel(work, len(stack), _POSES_PER_THREAD if fast else 1, threads)
        if not fast:
            return batch_of([slow[i] for i in range(len(stack))], self.dof)
        extra = max(map(len, slow.values()), default=0) - most
        # An arm that is special only up to rounding can have more near a singularity.
        if extra > 0:
            rows = np.pad(rows, ((0, 0), (0, extra), (0, 0)), constant_values=np.nan)
        for i, found in slow.items():
            rows[i, : len(found)], counts[i] = found.rows[: len(found)], len(found)
        return Batch(rows, counts)
