"""`kinematics info`."""

from argparse import Namespace
from dataclasses import fields
from typing import Any

from ..checks import Array
from ..description.loading import load
from ..description.sources import bundled_names
from ..model.limits import Limits
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from ..solvers.parallel import planar, stewart
from ..solvers.serial.choose import special_axes
from ..solvers.serial.closed_form import PARALLEL
from . import inputs
from .arguments import SOLVED
from .output import as_json, say, table

_KINDS = {"R": "revolute", "P": "prismatic", "A": "A-pair", "M": "with mimic"}


def info(options: Namespace) -> int:
    if options.robot is None:
        robots = {name: load(name) for name in bundled_names()}
        rows = [(name, robot.dof, robot.method) for name, robot in robots.items()]
        if options.json:
            as_json({"robots": [{"name": n, "joints": dof, "method": how} for n, dof, how in rows]})
        else:
            table(("robot", "joints", "method"), rows)
        return SOLVED
    robot = inputs.robot(options)
    facts = _facts(mechanism_of(robot), inputs.factors(robot, options))
    if options.json:
        as_json(facts)
        return SOLVED
    joints, scales = facts.pop("joints"), facts.pop("default_scales")
    sources = [joint.pop("sources") for joint in joints]
    facts["most_postures"] = facts["most_postures"] or "no bound"
    for name, value in facts.items():
        text = "; ".join(value) or "none" if isinstance(value, list) else value
        say(
            f"{name.replace('_', ' ') + ':':21}{f'{text:.6g}' if isinstance(text, float) else text}"
        )
    say("")
    table(list(joints[0]), [list(joint.values()) for joint in joints])
    say("\nThe limits come from:")
    pairs = zip(joints, sources, strict=True)
    table(["name", *sources[0]], [[joint["name"], *each.values()] for joint, each in pairs])
    for name, scale in scales.items():
        say(f"By MoveIt's default scaling factor, {name} is {scale:g} unless it is set.")
    return SOLVED


def _facts(robot: Mechanism, factors: Array) -> dict[str, Any]:
    names = "name", "base_link", "tip_link", "reach", "method"
    facts: dict[str, Any] = {name: getattr(robot, name) for name in names}
    facts["most_postures"] = robot.most
    if isinstance(robot, ChainMechanism):
        kinds = robot.serial.kinds
        facts |= {"freedoms": robot.rank, "special_axes": _special(robot)}
    else:
        assert isinstance(robot, PlatformMechanism)
        kinds = "".join(leg.joints[leg.actuated] for leg in robot.legs)
        facts["most_assembly_modes"] = planar.MOST if robot.is_planar else stewart.MOST
    limits = {f.name: (getattr(robot.limits, f.name) * factors).tolist() for f in fields(Limits)}
    facts["joints"] = [
        {"name": name, "type": _KINDS[kinds[i]], **{k: values[i] for k, values in limits.items()}}
        for i, name in enumerate(robot.joint_names)
    ]
    for i, joint in enumerate(facts["joints"]):
        joint["sources"] = {name: each[i] for name, each in robot.limit_sources.items()}
    return facts | {"default_scales": dict(robot.pace)}


def _special(arm: ChainMechanism) -> list[str]:
    names = [arm.joint_names[joint.variable] for joint in arm.serial.joints]
    return [
        ", ".join(names[first : first + 3])
        + (" are parallel" if form == PARALLEL else " intersect")
        for first, form, _ in special_axes(arm.serial)
    ]
