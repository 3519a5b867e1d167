"""The node's scene. One thread changes it, in the order in which the changes came."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import reduce

from rclpy.node import Node

from ...checks import Array
from ...collision.inventory import Inventory
from ...collision.linkage import has_shapes
from ...collision.scene import Scene
from ...description.scene_file import rules_from, scene_from
from ...description.schema import Values
from ...errors import DescriptionError, warnings_to
from ...execution.preparing import prepare_collisions
from ...execution.refusal import BAD_SCENE, Refusal
from ...execution.team.claims import JITTER
from ...execution.tracking.joints import JointStates
from ...motion.together.apart import kept_apart
from ...robots.mechanism import Mechanism
from .markers import SceneMarkers

Change = Callable[[Inventory], Inventory]


class SceneKeeper:
    def __init__(self, node: Node, robot: Mechanism, values: Values, states: JointStates) -> None:
        self.robot, self._states, self._log = robot, states, node.get_logger()
        self._enabled = values["planning.check_collisions"]
        self._between = values["planning.arm_padding"]
        self.arms: list[Mechanism] = []  # if there are several
        with warnings_to(self._log.warning):
            stated, self._rules = scene_from(values, robot), rules_from(values)
            self._radius, self.inventory = stated.link_radius, Inventory.of(stated)
            self._self_check = self._enabled and values["planning.self_check"] and self._has_body()
            if self.checks():
                robot.checker(replace(stated, self_check=False))
                prepare_collisions()
        self.on_change: list[Callable[[Inventory], None]] = []
        self.destinations: Callable[[], Mapping[str, float]] = dict
        self.ignores_faults = values["planning.ignore_bad_objects"]
        self.before_change: list[Change] = []
        self._built: dict[tuple[str, ...], tuple[Inventory, Scene]] = {}
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="scene")
        self._last_change: Future[None] = self._worker.submit(lambda: None)
        self._markers = SceneMarkers(node)
        self._markers.show(self.inventory, robot.base_link)

    def _has_body(self) -> bool:
        cause = "its description has no collision shapes; planning.link_radius gives it capsules"
        if self._radius or has_shapes(self.robot.tree):
            try:
                self.robot.checker(Scene(link_radius=self._radius))
                return True
            except DescriptionError as error:
                cause = str(error)
        self._log.warning(f"The robot is not checked against itself, because {cause}.")
        return False

    def checks(self, inventory: Inventory | None = None) -> bool:
        known = inventory or self.inventory
        return bool(self._self_check or (self._enabled and (known.items or known.sensed)))

    @property
    def checks_itself(self) -> bool:
        return bool(self._self_check)

    def change(
        self, make: Change, recover: Callable[[Exception], Change] | None = None
    ) -> "Future[None]":
        """A change that raises leaves the scene as it was, but for what `recover` then gives."""

        def work() -> None:
            try:
                self._take(reduce(lambda x, f: f(x), self.before_change, make(self.inventory)))
            except Exception as error:
                if not recover:
                    raise
                self._take(recover(error)(self.inventory))
            self._markers.show(self.inventory, self.robot.base_link)
            for listener in self.on_change:
                listener(self.inventory)

        self._last_change = self._worker.submit(work)
        return self._last_change

    def change_sensed(self, make: Change) -> "Future[None]":
        """For what changes many times a second. Nobody is told, and nothing is drawn."""
        self._last_change = self._worker.submit(lambda: self._take(make(self.inventory)))
        return self._last_change

    def _take(self, inventory: Inventory) -> None:
        if scene := self._scene_of(inventory, self.robot, self.positions()):
            prepare_collisions()
            try:
                self.robot.checker(scene)
            except DescriptionError as error:  # The obstacle counts, and so nothing may move.
                self._log.error(f"No move can be checked: {error}")
        self._built = {self.robot.joint_names: (inventory, scene)} if scene else {}
        self.inventory = inventory

    def set_rules(self, rules: Scene) -> None:
        """The touching pairs and the paddings of the parameters, which count beside the file's."""

        def make(inventory: Inventory) -> Inventory:
            self._rules = rules
            return replace(inventory)

        self.change(make)

    def settled(self) -> Inventory:
        """With every change that has come so far. It waits, so it must not run in a callback."""
        self._last_change.exception()
        return self.inventory

    def positions(self) -> dict[str, float]:
        """Of all joints. An arm that has a move counts as at the end of it."""
        return {**self._states.positions(), **self.destinations()}

    def current(self, robot: Mechanism) -> Scene | None:
        """For one of the node's arms. None if there is nothing to check."""
        return self.scene_of(self.settled(), robot, self.positions())

    def check_whole(self, inventory: Inventory) -> None:
        """Raises if an obstacle is missing from it."""
        for cause in () if self.ignores_faults or not self._enabled else inventory.faults.values():
            raise Refusal(BAD_SCENE, f"{cause}. Send that object again, or remove it")

    def scene_of(
        self,
        inventory: Inventory,
        robot: Mechanism,
        positions: Mapping[str, float],
        base: Array | None = None,
    ) -> Scene | None:
        """For joints of the same description, in whose base frame ours has a pose."""
        self.check_whole(inventory)
        if inventory is not self.inventory or robot.base_link != self.robot.base_link:
            return self._scene_of(inventory, robot, positions, base)
        built, tree = self._built.get(robot.joint_names), robot.tree
        used = {**tree.default_positions(), **built[1].joint_states} if tree and built else {}
        if built and built[0] is inventory and _agree(_beside(robot, positions), used):
            return built[1]
        if scene := self._scene_of(inventory, robot, positions):
            self._built = {**self._built, robot.joint_names: (inventory, scene)}
        return scene

    def _scene_of(
        self,
        inventory: Inventory,
        robot: Mechanism,
        positions: Mapping[str, float],
        base: Array | None = None,
    ) -> Scene | None:
        if not self.checks(inventory):
            return None
        options = {"link_radius": self._radius, "self_check": self._self_check}
        states = _beside(robot, positions)
        scene = inventory.scene(robot.link_names, self._rules, base, joint_states=states, **options)
        return (
            kept_apart(scene, self.arms, max(scene.padding, self._between)) if self.arms else scene
        )

    def known_in(self, inventory: Inventory) -> Scene:
        """Its objects alone, for a sensor to leave out."""
        plain = replace(inventory, sensed={})
        return plain.scene(self.robot.link_names, self._rules, link_radius=self._radius)


class Changes:
    """Tells one arm when its scene has changed."""

    def __init__(self, keeper: SceneKeeper) -> None:
        self._keeper, self._noted = keeper, (keeper.inventory, dict[str, float]())

    def have_come(self, robot: Mechanism) -> bool:
        """Since this was last true."""
        inventory, beside = self._keeper.inventory, _beside(robot, self._keeper.positions())
        if inventory is self._noted[0] and _agree(beside, self._noted[1]):
            return False
        self._noted = inventory, beside
        return True


def _beside(robot: Mechanism, positions: Mapping[str, float]) -> dict[str, float]:
    """Those of the description's joints that the robot does not drive."""
    if not (tree := robot.tree) or positions.keys() <= set(robot.joint_names):
        return {}
    others = set(tree.free_joints) - set(robot.joint_names)
    return {name: x for name, x in positions.items() if name in others}


def _agree(positions: Mapping[str, float], used: Mapping[str, float]) -> bool:
    return all(name in used and abs(used[name] - x) <= JITTER for name, x in positions.items())
