"""Several arms in one process. Each has the names of a single arm, in a namespace of its own."""

import rclpy
from rclpy.node import Node

from ..description.arms import arms_from
from ..description.schema import Values
from ..errors import DescriptionError
from ..execution.settings import Settings
from ..execution.team.team import Team
from .context import NodeContext


def contexts_of(home: Node, values: Values) -> list[NodeContext]:
    contexts: list[NodeContext] = []
    for group, arm in arms_from(values).items():
        settings = Settings.of(arm, {**values, "planning.group_name": group})
        context = NodeContext(_node_of(home, group), home, settings, next(iter(contexts), None))
        context.arms[group] = context
        contexts.append(context)
    first = contexts[0]
    if not first.keeper.checks_itself:
        raise DescriptionError(
            "planning.groups needs the robot's collision shapes, planning.check_collisions and "
            "planning.self_check, or the arms would not be kept apart"
        )
    team = Team({group: arm.driver.executor for group, arm in first.arms.items()})
    first.keeper.arms = [context.robot for context in contexts]
    first.keeper.destinations = lambda: team.destinations
    for context in contexts:
        context.driver.on_tick.insert(0, team.tick)
    return contexts


def _node_of(home: Node, group: str) -> Node:
    namespace = f"{home.get_namespace().rstrip('/')}/{group}"
    try:
        node = rclpy.create_node(
            home.get_name(),
            cli_args=["--ros-args", "-r", f"__ns:={namespace}"],
            parameter_overrides=[home.get_parameter("use_sim_time")],
            start_parameter_services=False,
        )
    except Exception as error:  # rclpy's errors for names share no base.
        raise DescriptionError(f"the group {group!r} cannot name a namespace: {error}") from None
    home.executor.add_node(node)
    return node
