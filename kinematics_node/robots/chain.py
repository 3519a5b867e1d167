"""Serial chains."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy import ascontiguousarray, empty, ndarray
from numpy.typing import ArrayLike

from ..checks import FLOAT, Array, numbers, one_of
from ..collision.scene import Scene
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import rigid
from ..model.dh import serial_from_dh
from ..model.kinematics import jacobians_of, poses_of
from ..model.limits import LimitsLike, as_limits
from ..model.results import Batch, Choices, Ranked, Solutions
from ..model.serial import Serial
from ..model.units import LENGTHS, warn_of_degrees
from ..selection import Selection
from ..selection.filters import BLUR_OR_LIMIT
from ..selection.free import nearest_free
from ..selection.rank import Selector
from . import locking, variants
from .batches import choices_of, quick_choices, solutions_of
from .carrying import model_of, respond
from .chain_mechanism import ChainMechanism, Lock, Query, as_matrix
from .checking import checker_for

_MOST_CANDIDATES = 4096
_UNREAD_COUNT = np.empty(1, np.int64)
# Results that version 0.1 pickled name these.
_widened_motions, _widened_sample = locking.widened_motions, locking.widened_sample


class Chain(variants.SerialRobot):
    """A serial arm. Make one with `load` or `Chain.from_dh`.

    Attributes:
        rank: The end effector's degrees of freedom: 6 for a full arm. An arm with more joints
            than that is redundant.

    Example:
        >>> arm = kn.Chain.from_dh(a=[0.4, 0.3], alpha=[0, 0], d=[0, 0])
        >>> arm.fk([0, 0])[:3, 3].round(6).tolist()
        [0.7, 0.0, 0.0]
    """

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
            self.internal.details,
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

        Example:
            >>> elbow = kn.Chain.from_dh(a=[0.4, 0.3], alpha=[0, 0], d=[0, 0])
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

        Example:
            >>> welder = kn.load("ur5e").with_tool(kn.geometry.pose_from_rpy((0, 0, 0.3)))
        """
        return variants.with_tool(self, rigid(pose, "the tool's pose"))

    def with_base(self, pose: ArrayLike) -> "Chain":
        """A copy that is mounted at a 4x4 pose, such as on a pedestal, a wall or a ceiling.

        Its targets, its scenes and gravity are then in the frame in which that pose is given. A
        URDF's chain names that frame `world`, or `world_2` and so on if the name is taken.

        Raises:
            InputError: The matrix is no pose.

        Example:
            >>> raised = kn.load("ur5e").with_base(kn.geometry.pose_from_rpy((0, 0, 0.8)))
            >>> round(float(raised.fk(np.zeros(6))[2, 3]), 4)
            0.8628
        """
        return variants.with_base(self, rigid(pose, "the base's pose"))

    def with_payload(
        self, mass: float, center: ArrayLike = (0.0, 0.0, 0.0), inertia: ArrayLike | None = None
    ) -> "Chain":
        """A copy that carries a load, in place of any that this one carries.

        Args:
            mass: In kilograms.
            center: The (3,) centre of mass in the end effector's frame, in metres.
            inertia: The 3x3 tensor about that centre, in kg m². By default the load is a point.

        Raises:
            InputError: An argument cannot be used.

        Example:
            >>> loaded = kn.load("twin_ur5e").with_payload(5.0, center=(0, 0, 0.1))
        """
        return variants.with_payload(self, mass, center, inertia)

    def relative_to(self, link: str) -> "Chain":
        """A chain whose poses are in the frame of a link that other joints move, as a turntable's.

        Those joints come first in it, and are a part of each pose's and each path's freedom. Its
        scenes and gravity stay in this chain's base frame.

        Raises:
            DescriptionError: The URDF has no such link, or this chain's own joints move it.

        Example:
            >>> held_by_right = kn.load("twin_ur5e", group="left").relative_to("right_tool0")
            >>> held_by_right.dof
            12
        """
        return variants.relative_to(self, link)

    def torques(
        self,
        q: ArrayLike,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        scene: Scene | None = None,
    ) -> Array:
        """The effort that each joint needs, in N m or N, without friction or a motor's own inertia.

        Args:
            q, velocity, acceleration: (dof,) values and their rates in seconds, or (N, dof) for N
                results. The rates are zero by default.
            scene: The masses of what it holds count, and so do its `joint_states`.

        Raises:
            InputError: An argument cannot be used.
            DescriptionError: The description does not give each moving link a mass.

        Example:
            >>> arm = kn.load("twin_ur5e")
            >>> arm.torques(arm.named["home"]).shape
            (6,)
        """
        values = self.internal.configurations(q)
        rates = (
            np.zeros(values.shape) if given is None else numbers(given, name, values.shape)
            for name, given in (("velocity", velocity), ("acceleration", acceleration))
        )
        x, v, a = (each.reshape(-1, self.dof) for each in (values, *rates))
        return respond(model_of(self, scene, True), x, v, a).efforts.reshape(values.shape)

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

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> arm.fk([home, home + 0.1]).shape
            (2, 4, 4)
        """
        chain, values = self.internal, self.internal.configurations(q)
        poses = poses_of(chain.serial, values.reshape(-1, self.dof) / chain.units)
        return poses if values.ndim > 1 else poses[0]

    def jacobian(self, q: ArrayLike) -> Array:
        """The map from joint rates to the end effector's linear, then angular, velocity.

        It is in the base frame. (dof,) joint values give (6, dof), and (N, dof) give (N, 6, dof).

        Raises:
            InputError: `q` has another shape, or is not finite.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> twist = arm.jacobian(home) @ [0.1, 0, 0, 0, 0, 0]
        """
        chain, values = self.internal, self.internal.configurations(q)
        columns = jacobians_of(chain.serial, values.reshape(-1, self.dof) / chain.units)
        columns[..., :3] *= self.reach
        jacobians = columns.transpose(0, 2, 1) / chain.units
        return jacobians if values.ndim > 1 else jacobians[0]

    def reversed(self) -> "Chain":
        """The chain with its tip held and its base moving. Its joints are in reverse order.

        Example:
            >>> walker = kn.load("ursula").reversed()
        """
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

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> len(arm.ik(arm.fk(home)))
            8
        """
        if self._call and goal == "pose" and tolerance is None and lock is None:
            solve, shape, table, scale, cuts, details = self._call
            try:
                matrix = ascontiguousarray(pose)
            except ValueError:
                matrix = as_matrix(pose)
            if matrix.shape == (4, 4) and matrix.dtype is FLOAT:
                rows = empty(shape)
                count = solve(table, scale, cuts, matrix, rows, _UNREAD_COUNT)
                if count >= 0:
                    return Solutions(rows, count, details)
        elif (
            type(lock) is dict
            and len(lock) == self.dof - 6 > 0
            and goal == "pose"
            and tolerance is None
        ):
            found = self.internal.locking(lock).ik(as_matrix(pose), lock)
            if found is not None:
                return found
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

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> np.allclose(arm.solve(arm.fk(home + 0.1), seed=home).q[0], home + 0.1)
            True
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
        if not (plain or candidates) and tolerance is None and lock is None and scene is None:
            scouting = chain.scouting(goal, tool_axis, selector)
            if scouting and (best := scouting.solve(as_matrix(pose), start)) is not None:
                return best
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
        rank = partial(selector.with_slack, partial(chain.rank, query, start, quick=quick), start)
        best = chain.approximate(query, start, selector, rank) if approximate else rank()
        if scene is None:
            return best
        wider = chain.wider(query, start, selector, best)
        return nearest_free(best, wider, checker_for(self, scene), np.eye(4))

    def _solve_quickly(self, pose: Any, seed: Any, selector: Selector) -> Ranked | None:
        """The usual case, in which each check would cost as much as a filter. Otherwise None."""
        solve, shape, table, scale, cuts, details = self._call  # type: ignore[misc]
        if not (type(seed) is ndarray and seed.dtype is FLOAT and seed.shape == (6,)):
            seed = self.internal.seed(seed)
        if not (type(pose) is ndarray and pose.dtype is FLOAT and pose.shape == (4, 4)):
            pose = as_matrix(pose)
        rows = empty(shape)
        count = solve(table, scale, cuts, ascontiguousarray(pose), rows, _UNREAD_COUNT)
        if count <= 0:
            return None
        best = selector.rank_if_plain(rows, count, details, ascontiguousarray(seed), BLUR_OR_LIMIT)
        return best if best is not None and len(best.rows) else None

    def solve_batch(
        self,
        poses: ArrayLike,
        seeds: ArrayLike | None = None,
        *,
        selection: Selection | None = None,
        goal: str = "pose",
        tool_axis: ArrayLike | None = None,
        scene: Scene | None = None,
        threads: int | None = None,
    ) -> Choices:
        """The first solution of `solve` for each of (N, 4, 4) poses, on all cores.

        Args:
            seeds: (N, dof) joint values, or (dof,) for all poses; by default mid-range.
            selection, goal, tool_axis, scene: As for `solve`.
            threads: How many cores to use.

        Raises:
            InputError: An argument cannot be used. The message gives the index of a bad pose.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> arm.solve_batch(arm.fk([home, home + 0.1]), home).solved.tolist()
            [True, True]
        """
        options = {"selection": selection, "goal": goal, "tool_axis": tool_axis, "scene": scene}
        quick = quick_choices(self.internal, self.internal.selector(selection), goal, tool_axis)
        return choices_of(self, poses, seeds, options, threads, quick)

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        """`ik` for an (N, 4, 4) array of poses, on all cores unless `threads` says how many.

        Raises:
            InputError: A matrix is no pose. The message gives its index.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> counts = arm.ik_batch(arm.fk([home, home + 0.1])).count
        """
        return solutions_of(self, as_matrix(poses, "poses", (None, 4, 4)), threads)
