"""The schema as ROS parameters, and the settings that they add up to."""

from dataclasses import dataclass, fields
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ..checks import Array, one_of
from ..description.schema import (
    SCHEMA,
    Values,
    checked_parameters,
    selection_from,
    solve_options_from,
    with_defaults,
)
from ..description.sources import resolved
from ..motion.pace import Pace
from ..motion.plan import Planner, Valid
from ..robots import Chain, Robot


def declare(node: Node) -> dict[str, Any]:
    """Declare every parameter, and return those that were given, with their files read."""
    given = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
    values = resolved(checked_parameters(given))
    for name, parameter in SCHEMA.items():
        descriptor = ParameterDescriptor(
            name=name,
            description=parameter.description,
            additional_constraints=f"{parameter.kind}; {parameter.constraint}".rstrip("; "),
            read_only=not parameter.changeable,
            dynamic_typing=True,  # so that 1 will do for 1.0
        )
        if name in given:
            node.set_descriptor(name, descriptor)
        else:
            # `robot.file` may hold settings too. Its geometry keeps its own units, and stays there.
            stated = None if name.startswith("robot") else values.get(name)
            node.declare_parameter(
                name, parameter.default if stated is None else stated, descriptor
            )
    return values


@dataclass(frozen=True)
class Settings:
    """One consistent set of values. A request keeps the set with which it began."""

    given: Values
    values: Values  # with the defaults
    usual: Planner

    @classmethod
    def of(cls, robot: Robot, given: Values) -> "Settings":
        """Raises if the values do not suit the robot."""
        values = with_defaults(given)
        pace = Pace(**{field.name: values[f"motion.{field.name}"] for field in fields(Pace)})
        pace.path_tolerance(robot.reach)
        options = solve_options_from(values) | {"time_limit": values["planning.time_limit"]}
        planner = Planner.of(robot, pace, selection_from(values), None, options)
        settings = cls(given, values, planner)
        for name in settings.locked:
            one_of(name, "each of selection.locked_joints", robot.joint_names)
        settings.planner(robot.internal.seed(None))
        if isinstance(robot, Chain):
            robot.internal.solver_for(values["target.goal"], values["target.tool_axis"])
        return settings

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
