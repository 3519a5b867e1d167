"""From a sequence's steps to one trajectory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ...checks import numbers
from ...collision.scene import Scene
from ...errors import InputError, shown
from ...model.results import Status
from ...robots import Chain
from ...robots.boundary import mechanism_of
from ...selection import Selection
from ..pace import Pace
from ..plan import TIME_LIMIT, Plan, Planner
from ..trajectory import State
from .joining import joined
from .search import SequenceSearch, Step
from .steps import Line, Move

MOST_STEPS = 1000


def plan_sequence(
    arm: Chain,
    steps: Sequence[Step],
    seed: ArrayLike,
    *,
    scene: Scene | None = None,
    pace: Pace | None = None,
    selection: Selection | None = None,
    time_limit: float = TIME_LIMIT,
    goal: str = "pose",
    tool_axis: ArrayLike | None = None,
) -> Plan:
    """One trajectory for a job, with the solutions and the poses chosen for the whole of it.

    Args:
        steps: Up to 1,000 of `Move`, `Line`, `Take` and `Leave`.
        seed: The (dof,) joint values at the start.
        scene, pace, selection, goal, tool_axis: As for `plan_move`.
        time_limit: The seconds for each search for a way round, and for each step on the whole.

    Returns:
        A plan whose `times` say when each step ends, and whose `goals` say which pose each took.
        If it fails, its `step` and its `reason` name the step that could not be passed.

    Raises:
        InputError: An argument or a step cannot be used.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> above, on = (kn.geometry.pose_from_rpy((0.4, 0, z), (np.pi, 0, 0)) for z in (0.3, 0.2))
        >>> len(kn.plan_sequence(arm, [kn.Move(above), kn.Line(on), kn.Move("home")], home).times)
        3
    """
    if not isinstance(arm, Chain):
        raise InputError(f"a sequence is for a serial arm, not {shown(arm)}")
    chain = mechanism_of(arm)
    is_list = isinstance(steps, list | tuple) and all(isinstance(step, Step) for step in steps)
    if not (
        is_list and len(steps) <= MOST_STEPS and any(isinstance(x, Move | Line) for x in steps)
    ):
        raise InputError(
            f"steps must be up to {MOST_STEPS:,} of Move, Line, Take and Leave, with a motion "
            f"among them, not {shown(steps)}"
        )
    options: dict[str, Any] = {"scene": scene, "time_limit": time_limit}
    options |= {} if goal == "pose" else {"goal": goal, "tool_axis": tool_axis}
    state = State.at_rest(numbers(seed, "seed", (chain.dof,)))
    return through(Planner.of(chain, pace, selection, None, options).starting(state), steps, state)


def through(planner: Planner, steps: Sequence[Step], state: State) -> Plan:
    search = SequenceSearch(planner, steps)
    if (legs := search.legs(state.position)) is None:
        failure, index = search.failure, search.failure.step or 0
        reason = f"in steps[{index}], a {type(steps[index]).__name__}: {failure.reason}"
        return replace(failure, reason=reason, goal=None, fraction=index / len(steps))
    trajectory, times = joined(steps, legs)
    goals = tuple(leg.plan.goal if leg.plan else None for leg in legs)
    plan = Plan(Status.OK, trajectory=trajectory, fraction=1.0, times=times, goals=goals)
    return planner.with_branches(plan)
