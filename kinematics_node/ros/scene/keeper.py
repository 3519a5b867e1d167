"""The node's scene. One thread changes it, in the order in which the changes came."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from rclpy.node import Node

from ...checks import Array
from ...collision.linkage import has_shapes
from ...collision.scene import Scene
from ...description.scene_file import scene_from
from ...description.schema import Values
from ...errors import DescriptionError, warnings_to
from ...model.shapes import Shape
from ...motion.preparing import prepare_collisions
from ...robots import Robot
from ...robots.checking import checker_for, names_of
from ..topics.joint_states import JointStates
from .items import Inventory
from .markers import SceneMarkers

_JITTER = 5e-4  # rad or m by which a joint beside the chain may move unnoticed


class SceneKeeper:
    def __init__(self, node: Node, robot: Robot, values: Values, states: JointStates) -> None:
        self.robot, self._states, self._log = robot, states, node.get_logger()
        self._enabled = values["planning.check_collisions"]
        with warnings_to(self._log.warning):
            stated = scene_from(values)
            self._radius, self.inventory = stated.link_radius, Inventory.of(stated)
            self._self_check = self._enabled and values["planning.self_check"] and self._has_body()
            if self.checks():
                checker_for(robot, replace(stated, self_check=False))
                prepare_collisions()
        self._built: tuple[Inventory, Scene] | None = None
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="scene")
        self._last_change: Future[None] = self._worker.submit(lambda: None)
        self._markers = SceneMarkers(node)
        self._markers.show(self.inventory, robot.base_link)

    def _has_body(self) -> bool:
        cause = "its description has no collision shapes; planning.link_radius gives it capsules"
        if self._radius or has_shapes(self.robot.internal.tree):
            try:
                checker_for(self.robot, Scene(link_radius=self._radius))
                return True
            except DescriptionError as error:
                cause = str(error)
        self._log.warning(f"The robot is not checked against itself, because {cause}.")
        return False

    def checks(self, inventory: Inventory | None = None) -> bool:
        return bool(self._self_check or (self._enabled and (inventory or self.inventory).items))

    def change(self, make: Callable[[Inventory], Inventory]) -> "Future[None]":
        """A change that raises leaves the scene as it was."""

        def work() -> None:
            inventory = make(self.inventory)
            scene = self.scene_of(inventory, self.robot, self._beside())
            if scene:
                prepare_collisions()
                try:
                    checker_for(self.robot, scene)
                except DescriptionError as error:  # The obstacle counts, and so nothing may move.
                    self._log.error(f"No move can be checked: {error}")
            self._built, self.inventory = (inventory, scene) if scene else None, inventory
            self._markers.show(inventory, self.robot.base_link)

        self._last_change = self._worker.submit(work)
        return self._last_change

    def settled(self) -> Inventory:
        """With every change that has come so far. It waits, so it must not run in a callback."""
        self._last_change.exception()
        return self.inventory

    def current(self, wait: bool = True) -> Scene | None:
        """None if there is nothing to check."""
        inventory = self.settled() if wait else self.inventory
        if not self.checks(inventory):
            return None
        built, beside = self._built, self._beside()
        if built and built[0] is inventory:
            used = built[1].joint_states
            if all(name in used and abs(used[name] - x) <= _JITTER for name, x in beside.items()):
                return built[1]
        scene = self.scene_of(inventory, self.robot, beside)
        self._built = (inventory, scene) if scene else None
        return scene

    def scene_of(
        self,
        inventory: Inventory,
        robot: Robot,
        positions: Mapping[str, float],
        base: Array | None = None,
    ) -> Scene | None:
        """For a chain of the same description, in whose frame our base has a pose."""
        if not self.checks(inventory):
            return None
        items = {k: item for k, item in inventory.items.items() if k not in inventory.ignored}
        objects: dict[str, tuple[Shape, ...]] = {
            name: item.placed if base is None else tuple(s.moved(base) for s in item.placed)
            for name, item in items.items()
            if not item.link
        }
        known, tree = {*items, *names_of(robot)}, robot.internal.tree
        anything = [{a, b} for a in inventory.ignored & known for b in known]
        others = set(tree.free_joints if tree else ()) - set(robot.joint_names)
        return Scene(
            objects,
            attached={name: item.attached for name, item in items.items() if item.link},
            padding=inventory.padding,
            allowed=[k for k in (*inventory.allowed, *anything) if k <= known and len(k) == 2],
            joint_states={name: x for name, x in positions.items() if name in others},
            link_radius=self._radius,
            self_check=self._self_check,
        )

    def _beside(self) -> dict[str, float]:
        """The positions of the description's joints that the arm does not drive."""
        tree, positions = self.robot.internal.tree, self._states.positions()
        if not tree or positions.keys() <= set(self.robot.joint_names):
            return {}
        others = set(tree.free_joints) - set(self.robot.joint_names)
        return {name: x for name, x in positions.items() if name in others}
