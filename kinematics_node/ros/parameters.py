"""The schema as ROS parameters."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ..description.schema import (
    SCHEMA,
    checked_parameters,
)
from ..description.sources import resolved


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
