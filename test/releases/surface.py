"""What programs can rely on. `python test/releases/surface.py` prints it for a new release."""

import argparse
import hashlib
import inspect
import json
import re
from dataclasses import is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path

import kinematics_node as kn
from kinematics_node.cli import arguments
from kinematics_node.description.schema import SCHEMA

ROOT = Path(kn.__file__).parents[1]
PACKAGES = "", ".analysis", ".description", ".geometry", ".motion", ".plot", ".robots", ".selection"
UNSTABLE = r"<.*>|^(Details|Outcome)\(.*"  # addresses, and records that are not public


def parameters(function):
    """The name, kind and default of each. A default that has no stable text counts as any."""
    described = []
    for p in inspect.signature(function).parameters.values():
        default = "required" if p.default is p.empty else re.sub(UNSTABLE, "any", repr(p.default))
        described.append([p.name, p.kind.name, default])
    return described


def members(value):
    names = {name for name in dir(value) if not name.startswith("_")}
    return sorted(names | set(value.__dataclass_fields__) if is_dataclass(value) else names)


def signatures():
    found = {}
    for package in PACKAGES:
        module = import_module(f"kinematics_node{package}")
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            plain = inspect.isclass(value) and issubclass(value, Exception | Enum)
            found[path] = [] if plain else parameters(value)
            for member in members(value) if inspect.isclass(value) and not plain else ():
                if inspect.isfunction(inspect.unwrap(method := getattr(value, member, None))):
                    found[f"{path}.{member}"] = parameters(method)
    return found


def examples():
    """One of each kind of object that users get."""
    arm, hexapod, planar = map(kn.load, ("puma560", "hexapod", "planar_3rrr"))
    q = [0.2, 0.3, -0.4, 0.5, 0.0, 0.1]  # with a self-motion
    pose, modes = arm.fk(q), hexapod.ik(hexapod.home)
    plan = kn.plan_move(arm, pose, [0.2] * 6)
    objects = {"floor": kn.Plane(), "bin": [kn.Box((0.1,) * 3, (1, 1, 0)), kn.Sphere(0.1)]}
    held = {"pen": kn.Attached("tool0", kn.Cylinder(0.01, 0.1), ["link_5"])}
    scene = kn.Scene(objects, attached=held, padding=0.01, allowed=[("bin", "link_1")])
    return {
        "Chain": arm,
        "StewartPlatform": hexapod,
        "PlanarPlatform": planar,
        "Solutions": arm.ik(pose),
        "Locked": arm.ik(pose, lock={0: 0.2}),
        "Samples": arm.ik(pose, goal="axis"),
        "SelfMotion": arm.ik(pose).self_motions[0],
        "Ranked": arm.solve(pose, q),
        "Refused": arm.solve(pose, selection=kn.Selection(max_travel=0.01)),
        "Batch": arm.ik_batch([pose]),
        "WorkingModes": modes,
        "Assemblies": hexapod.assemblies(modes.q[0]),
        "Plan": plan,
        "Trajectory": plan.trajectory,
        "Limits": arm.limits,
        "Scene": scene,
        "Attached": scene.attached["pen"],
        "Selection": kn.Selection(max_travel=1.0),
        "Pace": kn.Pace(velocity_scale=0.5),
        "Checked": arm.solve(pose, q, scene=scene),
    }


def flags():
    parser = vars(arguments)["_parser"]()
    actions = vars(parser)["_actions"]
    (commands,) = (a for a in actions if a.nargs == argparse.PARSER)
    return {
        f"{name} {flag}": [action.nargs, sorted(action.choices or ())]
        for name, command in commands.choices.items()
        for action in vars(command)["_actions"]
        for flag in action.option_strings or [action.dest]
    }


def surface():
    types = sorted(ROOT.glob("interfaces/*/*.*"))
    return {
        "signatures": signatures(),
        "members": {name: members(value) for name, value in examples().items()},
        "statuses": [str(status) for status in kn.Status],
        "flags": flags(),
        "parameters": {p.name: [p.kind, p.default] for p in SCHEMA.values()},
        "ros types": {
            str(path.relative_to(ROOT)): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in types
            if path.suffix in (".msg", ".srv", ".action")
        },
        "files": sorted(
            str(path.relative_to(ROOT))
            for folder in ("launch", "scripts", "config")
            for path in ROOT.glob(f"{folder}/*")
            if path.is_file()
        ),
    }


if __name__ == "__main__":
    parts = {key: json.dumps(value) for key, value in surface().items()}
    lines = ",\n".join(f'"{key}": {text}' for key, text in parts.items())
    print("{\n" + re.sub(r'(\]|"), ("[^"]+": )', "\\1,\n  \\2", lines) + "\n}")
