"""What the parameters add up to."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import Array, one_of
from ..description.schema import FORWARD, Values, selection_from, solve_options_from, with_defaults
from ..errors import DescriptionError
from ..motion.pace import Pace
from ..motion.plan import Planner, Valid
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism


@dataclass(frozen=True)
class Settings:
    """One consistent set of values. A request keeps the set with which it began."""

    given: Values
    values: Values  # with the defaults
    usual: Planner

    @classmethod
    def of(cls, robot: Mechanism, given: Values) -> "Settings":
        """Raises if the values do not suit the robot."""
        values = with_defaults(given)
        pace = Pace(**{field.name: values[f"motion.{field.name}"] for field in fields(Pace)})
        pace.path_tolerance(robot.reach)
        options = solve_options_from(values) | {"time_limit": values["planning.time_limit"]}
        planner = Planner.of(robot, pace, selection_from(values), None, options)
        settings = cls(given, values, planner)
        for name in settings.locked:
            one_of(name, "each of selection.locked_joints", robot.joint_names)
        settings.planner(robot.seed(None))
        if isinstance(robot, ChainMechanism):
            robot.solver_for(values["target.goal"], values["target.tool_axis"])
        settings.servo_arm  # noqa: B018  It checks the margins.
        return settings

    @property
    def forwards(self) -> bool:
        """Whether a servo commands a forward controller."""
        return bool(self.values["servo.command_out_type"] == FORWARD)

    @cached_property
    def servo_arm(self) -> Any:
        """The robot, with its ranges less the servo's margins."""
        robot, margins = self.usual.robot, self.values["servo.joint_limit_margins"]
        if not margins:
            return robot
        if len(margins) not in (1, robot.dof):
            raise DescriptionError(
                f"servo.joint_limit_margins has {len(margins)} values for {robot.dof} joints"
            )
        lower, upper = robot.limits.lower, robot.limits.upper
        margins = np.minimum(margins, (upper - lower) / 2)
        return robot.with_limits(
            {"lower": lower + margins, "upper": np.maximum(upper - margins, lower + margins)}
        )

    @property
    def locked(self) -> list[str]:
        return [name for name in self.values["selection.locked_joints"] or () if name]

    def planner(self, seed: Array, valid: Valid | None = None, **options: Any) -> Planner:
        """With the locked joints held at the seed, and the given keywords for `solve` added."""
        usual, names = self.usual, self.usual.robot.joint_names
        if lock := {name: seed[names.index(name)] for name in self.locked} | options.pop(
            "lock", {}
        ):
            options["lock"] = lock
        if valid is None and not options:
            return usual
        options = usual.options | options | {"time_limit": usual.time_limit}
        return Planner.of(usual.robot, usual.pace, usual.selection, valid, options)
