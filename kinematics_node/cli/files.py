"""`kinematics init` and `kinematics export`."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..robots.boundary import mechanism_of
from ..simulation.gazebo.sdf import Names, sdf_of
from ..simulation.mjcf import mjcf_of
from ..simulation.model import Model
from ..simulation.urdf_export import urdf_of
from . import inputs
from .arguments import SOLVED
from .output import opened

_HEADER = """\
# Parameters for kinematics_node, in metres, radians and seconds.
# A limit that the description does not state is assumed; `kinematics info` says which. Check
# those against the robot's data sheet.
"""


def init(options: Namespace) -> int:
    robot = mechanism_of(inputs.robot(options))
    if robot.tree is None:
        raise InputError(f"{options.robot} is no URDF, and serves as a parameter file as it is")

    def path(given: str) -> str:
        if "://" in given or not options.output:
            return given if "://" in given else os.path.abspath(given)
        # Relative, so that the files can move together.
        return os.path.relpath(given, Path(options.output).resolve().parent)

    values: dict[str, Any] = {"file": path(options.robot)}
    more = {"srdf": options.srdf and path(options.srdf), "xacro_args": options.xacro_args}
    more["packages"] = {name: path(folder) for name, folder in inputs.packages(options).items()}
    values |= {name: value for name, value in more.items() if value}
    values |= {"base_link": robot.base_link, "tip_link": robot.flange}
    values["joint_names"] = list(robot.joint_names)
    values["limits"] = {name: each.tolist() for name, each in vars(robot.limits).items()}
    if robot.pace and options.joint_limits:
        values["limits"]["file"] = path(options.joint_limits)  # for its scaling factors
    document = {"/**": {"ros__parameters": {"robot": values}}}
    text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)
    return _write(options, _HEADER + text)


def export(options: Namespace) -> int:
    robot = inputs.robot(options)
    kind = options.format or ("gazebo" if str(options.output).endswith(".sdf") else "urdf")
    if kind == "urdf":
        return _write(options, urdf_of(mechanism_of(robot)))
    start = inputs.joint_values(robot, options, options.start, "--start")
    model = Model.of(mechanism_of(robot), start, skip_missing_meshes=True)
    model.check_start()
    return _write(
        options, sdf_of(model, Names.of(robot.name)) if kind == "gazebo" else mjcf_of(model)
    )


class _Dumper(yaml.SafeDumper):
    """Quotes any name that ROS could take for a number or a flag."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        plain = len(data) > 1 and data.isidentifier()
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if plain else '"')


_Dumper.add_representer(str, _Dumper.represent_str)


def _write(options: Namespace, text: str) -> int:
    if options.output and os.path.isfile(options.output) and not options.force:
        raise InputError(f"{options.output} exists; --force replaces it")
    with opened(options.output) as file:
        file.write(text.encode())
    return SOLVED
