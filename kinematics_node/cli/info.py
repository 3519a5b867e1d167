"""`kinematics info`."""

from argparse import Namespace
from dataclasses import fields
from typing import Any

from ..description.loading import load
from ..description.sources import bundled_names
from ..model.limits import Limits
from ..robots import Chain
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
    facts = _facts(inputs.robot(options), options)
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


def _facts(robot: Any, options: Namespace) -> dict[str, Any]:
    names = "name", "base_link", "tip_link", "reach", "method"
    facts = {name: getattr(robot, name) for name in names} | {"most_postures": robot.most}
    if isinstance(robot, Chain):
        kinds = robot.internal.serial.kinds
        facts |= {"freedoms": robot.rank, "special_axes": _special(robot)}
    else:
        kinds = "".join(leg.joints[leg.actuated] for leg in robot.legs)
        facts["most_assembly_modes"] = planar.MOST if robot.dof == 3 else stewart.MOST
    factors = inputs.factors(robot, options)
    limits = {f.name: (getattr(robot.limits, f.name) * factors).tolist() for f in fields(Limits)}
    facts["joints"] = [
        {"name": name, "type": _KINDS[kinds[i]], **{k: values[i] for k, values in limits.items()}}
        for i, name in enumerate(robot.joint_names)
    ]
    for i, joint in enumerate(facts["joints"]):
        joint["sources"] = {name: each[i] for name, each in robot.internal.limit_sources.items()}
    return facts | {"default_scales": dict(robot.internal.pace)}


def _special(arm: Chain) -> list[str]:
    names = [arm.joint_names[joint.variable] for joint in arm.internal.serial.joints]
    return [
        ", ".join(names[first : first + 3])
        + (" are parallel" if form == PARALLEL else " intersect")
        for first, form, _ in special_axes(arm.internal.serial)
    ]
