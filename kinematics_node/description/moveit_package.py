"""A MoveIt configuration package, and the controllers that it names."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import DescriptionError, shown
from ..text import read_text
from .schema import CONTROLLERS, Values
from .yaml_file import by_node, parse_yaml

TRAJECTORY = "FollowJointTrajectory"

_USUAL_ACTIONS = {TRAJECTORY: "follow_joint_trajectory", "GripperCommand": "gripper_cmd"}


class Controller(NamedTuple):
    name: str
    kind: str
    action: str  # its whole name
    joints: tuple[str, ...]
    options: dict[str, Any]


def parameters_of(package: Path) -> dict[str, Any]:
    """Its files are found as MoveIt's MoveItConfigsBuilder finds them."""
    config, assistant = package / "config", _assistant(package / ".setup_assistant")
    srdf = package / str(assistant.get("srdf.relative_path", "?"))
    srdf = srdf if srdf.is_file() else _only(config, "*.srdf*", "SRDF")
    name = srdf.name.partition(".")[0]
    urdf: object = config / f"{name}.urdf.xacro"
    if not Path(str(urdf)).is_file():
        if "urdf.relative_path" not in assistant:
            urdf = _only(config, "*.urdf*", "URDF")
        elif owner := assistant.get("urdf.package"):
            urdf = f"package://{owner}/{assistant['urdf.relative_path']}"
        else:
            urdf = assistant["urdf.relative_path"]
    values: dict[str, Any] = {"robot.file": str(urdf), "robot.srdf": str(srdf)}
    if arguments := assistant.get("urdf.xacro_args"):
        values["robot.xacro_args"] = [str(arguments)]
    if (limits := config / "joint_limits.yaml").is_file():
        values["robot.limits.file"] = str(limits)
    return values | _controllers(config, name)


def _flattened(path: Path) -> dict[str, Any]:
    try:
        nodes = by_node(parse_yaml(read_text(path)))
    except DescriptionError as error:
        raise DescriptionError(f"{path.name}: {error}") from None
    return {key: value for node in nodes.values() for key, value in node.items()}


def _assistant(path: Path) -> dict[str, Any]:
    values = _flattened(path) if path.is_file() else {}
    return {key.partition(".")[2].lower(): value for key, value in values.items()}


def _only(folder: Path, pattern: str, what: str) -> Path:
    if len(found := sorted(folder.glob(pattern))) != 1:
        names = shown([path.name for path in found])
        raise DescriptionError(f"a MoveIt package needs one {what} in {folder}, and not {names}")
    return found[0]


def _controllers(config: Path, robot: str) -> dict[str, Any]:
    """The usual file's, and from the others those of further joints, such as a gripper's."""
    usual = [config / f"{name}_controllers.yaml" for name in ("moveit", "moveit2", robot)]
    values, names, driven = dict[str, Any](), list[str](), set[str]()
    for path in filter(Path.is_file, [*usual, *sorted(config.glob("*controllers.yaml"))]):
        stated = _flattened(path)
        if "controller_names" in stated:  # Older launch files add the prefix themselves.
            stated = {CONTROLLERS + key: value for key, value in stated.items()}
        for each in (new := [c for c in controllers_from(stated) if driven.isdisjoint(c.joints)]):
            values |= {f"{CONTROLLERS}{each.name}.{key}": x for key, x in each.options.items()}
        names += [each.name for each in new]
        driven.update(*(each.joints for each in new))
    return values | {f"{CONTROLLERS}controller_names": names} if names else {}


def controllers_from(values: Values) -> list[Controller]:
    """Those that are marked as the default come first."""
    names, controllers = values.get(f"{CONTROLLERS}controller_names") or [], []
    for name in [names] if isinstance(names, str) else names:
        prefix = f"{CONTROLLERS}{name}."
        own = {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)}
        kind, joints = own.get("type"), own.get("joints")
        if not (isinstance(kind, str) and isinstance(joints, list) and joints):
            raise DescriptionError(
                f"the controller {shown(name)} needs a type and a list of joints"
            )
        action = f"{name}/{own.get('action_ns', _USUAL_ACTIONS.get(kind, '')) or ''}".rstrip("/")
        controllers.append(Controller(str(name), kind, action, tuple(map(str, joints)), own))
    return sorted(controllers, key=lambda each: not each.options.get("default"))


def arm_controller(values: Values, joints: Collection[str]) -> Controller | None:
    """The one that `motion.controller` names, or else MoveIt's for those joints."""
    listed = [each for each in controllers_from(values) if each.kind == TRAJECTORY]
    if not (name := values.get("motion.controller")):
        return next((each for each in listed if set(each.joints) == set(joints)), None)
    name = name.removesuffix(f"/{_USUAL_ACTIONS[TRAJECTORY]}").rstrip("/")
    usual = Controller(name, TRAJECTORY, f"{name}/{_USUAL_ACTIONS[TRAJECTORY]}", tuple(joints), {})
    return next((each for each in listed if each.name == name), usual)
