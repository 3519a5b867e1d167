"""Serial chains."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers, one_of
from ..collision.scene import Scene
from ..errors import DescriptionError
from ..geometry.poses import rigid
from ..model.dh import serial_from_dh
from ..model.limits import LimitsLike, as_limits
from ..model.results import Batch, Choices, Ranked, Solutions
from ..model.serial import Serial
from ..model.units import LENGTHS, warn_of_degrees
from ..selection import Selection
from . import locking, variants
from .carrying import model_of, respond
from .chain_mechanism import ChainMechanism
from .chain_solvers import Lock
from .mechanism import Labels
from .robot import Robot, forwarded

# Results that version 0.1 pickled name these.
_widened_motions, _widened_sample = locking.widened_motions, locking.widened_sample


class Chain(Robot):
    """A serial arm. Make one with `load` or `Chain.from_dh`.

    Attributes:
        rank: The end effector's degrees of freedom: 6 for a full arm. An arm with more joints
            than that is redundant.

    Example:
        >>> arm = kn.Chain.from_dh(a=[0.4, 0.3], alpha=[0, 0], d=[0, 0])
        >>> arm.fk([0, 0])[:3, 3].round(6).tolist()
        [0.7, 0.0, 0.0]
    """

    internal: ChainMechanism
    rank: int = forwarded("rank")

    def __init__(
        self,
        serial: Serial,
        joint_names: Sequence[str] | None = None,
        limits: LimitsLike = None,
        name: str = "arm",
        base_link: str = "base_link",
        tip_link: str = "tool0",
    ) -> None:
        labels = Labels(name, base_link, tip_link)
        self.internal = ChainMechanism(serial, joint_names, limits, labels)

    def _mechanism_from(self, state: dict[str, Any]) -> ChainMechanism:
        chain = ChainMechanism(state["_serial"], state["joint_names"], state["limits"])
        tree, tip = state["_tree"], state["tip_link"]
        chain.tree = tree
        chain.flange = tip.removesuffix("_tool") if tree and tip not in tree.links else tip
        return chain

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
        return self._around(variants.with_tool(self.internal, rigid(pose, "the tool's pose")))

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
        return self._around(variants.with_base(self.internal, rigid(pose, "the base's pose")))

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
        return self._around(variants.with_payload(self.internal, mass, center, inertia))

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
        return self._around(variants.relative_to(self.internal, link))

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
        return respond(model_of(self.internal, scene, True), x, v, a).efforts.reshape(values.shape)

    @property
    def method(self) -> str:
        return self.internal.method

    @property
    def most(self) -> int | None:
        return self.internal.most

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
        return self.internal.fk(q)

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
        return self.internal.jacobian(q)

    def reversed(self) -> "Chain":
        """The chain with its tip held and its base moving. Its joints are in reverse order.

        Example:
            >>> walker = kn.load("ursula").reversed()
        """
        return self._around(variants.reversed_chain(self.internal))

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
        return self.internal.ik(pose, goal, tolerance, lock, tool_axis)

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
        return self.internal.solve(
            pose,
            seed,
            selection=selection,
            goal=goal,
            tolerance=tolerance,
            lock=lock,
            tool_axis=tool_axis,
            approximate=approximate,
            candidates=candidates,
            scene=scene,
        )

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
        return self.internal.solve_batch(
            poses,
            seeds,
            selection=selection,
            goal=goal,
            tool_axis=tool_axis,
            scene=scene,
            threads=threads,
        )

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        """`ik` for an (N, 4, 4) array of poses, on all cores unless `threads` says how many.

        Raises:
            InputError: A matrix is no pose. The message gives its index.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> counts = arm.ik_batch(arm.fk([home, home + 0.1])).count
        """
        return self.internal.ik_batch(poses, threads=threads)
