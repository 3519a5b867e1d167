"""Tool paths, as their users ask for them."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ..checks import positive
from ..collision.scene import Scene
from ..errors import InputError
from ..model.constraints import Level
from ..robots import Robot
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import stated_options
from ..robots.chain_solvers import Lock
from ..selection import Selection
from .cartesian.paths import Manner, along
from .cartesian.polyline import Arc
from .cartesian.routes import Routes
from .cartesian.splitting import in_parts
from .pace import Pace
from .plan import TIME_LIMIT, Plan, Planner, Valid
from .trajectory import State

_MOST_TILT = 1.2  # rad


def plan_path(
    robot: Robot,
    waypoints: ArrayLike | Sequence[ArrayLike | Arc],
    seed: ArrayLike | None = None,
    *,
    from_seed: bool = False,
    pace: Pace | None = None,
    selection: Selection | None = None,
    valid: Valid | None = None,
    near: ArrayLike | None = None,
    scene: Scene | None = None,
    time_limit: float = TIME_LIMIT,
    tilt: float = 0.0,
    blend: ArrayLike = 0.0,
    split: bool = False,
    hold_speed: bool = False,
    goal: str = "pose",
    tolerance: float | None = None,
    lock: Lock | None = None,
    tool_axis: ArrayLike | None = None,
    approximate: bool = False,
    candidates: int = 0,
    keep: Level | Sequence[Level] | None = None,
) -> Plan:
    """A trajectory on which the end effector goes through waypoints, in lines and arcs.

    The path starts at the first waypoint, in the joint configuration that suits the whole of it
    best.

    Args:
        waypoints: 4x4 poses in the base frame, and `Arc`s.
        seed: The (dof,) joint values from which a joint move leads to the path. Without them, the
            trajectory starts on the path.
        from_seed: Whether the path itself starts at the seed.
        scene, time_limit: As for `plan_move`. Only the move that leads to the path goes round.
        tilt: With `goal="axis"`, the radians by which the tool may lean from a waypoint's axis.
        blend: The radius within which corners are rounded: one length, or one for each waypoint.
        split: Whether a path that no single way can follow is cut, at the fewest places. The tool
            then retreats, the arm moves freely, and the tool comes back. See the plan's `cuts`.
        hold_speed: Whether to refuse a path on which the tool cannot hold the pace's `tool_speed`.
        pace, selection, valid, near, keep: As for `plan_move`, but `valid` sees the whole way.
        goal, tolerance, lock, tool_axis, candidates: As for `Chain.solve`.
        approximate: It must be false, as a path is followed exactly or not at all.

    Raises:
        InputError: An argument cannot be used, or the path is too long. A plan that fails says why
            in its `reason`.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> line = [kn.geometry.pose_from_rpy((0.4, y, 0.3), (np.pi, 0, 0)) for y in (-0.2, 0.2)]
        >>> print(kn.plan_path(arm, line, home, pace=kn.Pace(tool_speed=0.1)).status)
        ok
    """
    mechanism = mechanism_of(robot)
    options = stated_options(goal, tolerance, lock, tool_axis, approximate, candidates)
    options |= {"scene": scene, "time_limit": time_limit, "keep": keep}
    planner = Planner.of(mechanism, pace, selection, valid, options)
    if from_seed and seed is None:
        raise InputError("from_seed needs a seed, but that is None")
    if options.get("approximate"):
        raise InputError("approximate is for moves: a path is followed exactly, or not at all")
    state = None if seed is None else State.at_rest(mechanism.seed(seed), near)
    manner = Manner(blend, positive(tilt, "tilt", zero=True), bool(hold_speed), wholly=True)
    _check(planner, manner, split)
    plan = along(planner, waypoints, state, from_seed, manner)
    if split and not plan.trajectory and not plan.slowdowns:
        plan = in_parts(planner, waypoints, state, from_seed, manner) or plan
    return planner.with_branches(plan)


def _check(planner: Planner, manner: Manner, split: bool) -> None:
    if manner.hold_speed and not planner.pace.tool_speed:
        raise InputError("hold_speed needs a pace with a tool_speed")
    if manner.tilt and (planner.options.get("goal") != "axis" or manner.tilt > _MOST_TILT):
        raise InputError(
            f'tilt is {manner.tilt}, but needs goal="axis", and is at most {_MOST_TILT} rad'
        )
    if (manner.tilt or split) and not Routes.suit(planner):
        raise InputError(
            "tilt and split are for arms of six or seven joints that have a fast method, with no "
            'joint locked, and for the goals "pose" and "axis"'
        )
