"""The command line's grammar."""

import argparse
import re
from collections.abc import Callable, Sequence

from .. import __version__

SOLVED, NO_SOLUTION, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

_Add = Callable[..., object]  # a parser's `add_argument`

_EPILOG = """\
ROBOT is a bundled name, or a parameter, URDF or xacro file. Any NAME:=VALUE goes to xacro.

examples:
  kinematics info
  kinematics fk ur5e 0 -45 -90 -90 90 0 --degrees
  kinematics ik ur5e --xyz 0.4 -0.1 0.3 --rpy 180 0 0 --degrees
  kinematics ik ur5e --pose "X 400, Y -100, Z 300, A 0, B 0, C 180"
  kinematics info ur_description/urdf/ur.urdf.xacro name:=ur ur_type:=ur10e

exit codes: 0 done; 1 no solution, or a failed check; 2 bad input; 130 interrupted"""
_NEGATIVE = re.compile(r"[-\N{MINUS SIGN}]((\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?|inf|nan)", re.I)
_XACRO_ARGUMENT = re.compile(r"\w[\w.-]*:=.*", re.S)
_CONVENTIONS = "quaternion rpy rotvec euler-xyz euler-zyz ur kuka fanuc abb yaskawa".split()
PICTURES = ("postures", "assemblies", "self-motion", "move", "quadrics", "singularities")


def number(text: str) -> float:
    return float(text.replace("\N{MINUS SIGN}", "-"))


_POSE = {"metavar": ("X", "Y", "Z", "R", "P", "Y"), "nargs": 6, "type": number}


def count(text: str) -> int:
    if not 0 < int(text) <= 10**8:
        raise argparse.ArgumentTypeError(f"{text.strip()} is not from 1 to 100,000,000")
    return int(text)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser, words, xacro = _parser(), list[str](), list[str]()
    for before, word in zip(["", *arguments], arguments, strict=False):
        if _XACRO_ARGUMENT.fullmatch(word) and before != "--package":
            xacro.append(word)
        else:  # argparse would take -1e-3 for an option, but not after a space.
            words.append(" " * bool(_NEGATIVE.fullmatch(word)) + word)
    options, rest = parser.parse_known_args(words)
    options.xacro_args = dict(word.split(":=", 1) for word in xacro)
    try:  # Nor would it find joint values that follow an option.
        if rest:
            options.values = [*options.values, *map(number, rest)]
    except (AttributeError, ValueError):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kinematics",
        description="Every inverse kinematics solution of arms and platforms.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, text: str, *shared: Callable[[_Add], None]) -> _Add:
        inner = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
        inner.set_defaults(module=module, degrees=False, json=False, seed=None, goal=None)
        robot = "a bundled name, or a parameter, URDF or xacro file"
        inner.add_argument(
            "robot", metavar="ROBOT", nargs="?" if name in ("info", "compile") else None, help=robot
        )
        inner.add_argument("--base", metavar="LINK", help="the base of a URDF's chain")
        inner.add_argument("--tip", metavar="LINK", help="the tip of a URDF's chain")
        inner.add_argument("--joint-limits", metavar="FILE", help="MoveIt's joint_limits.yaml")
        inner.add_argument("--srdf", metavar="FILE", help="MoveIt's SRDF")
        inner.add_argument("--group", metavar="NAME", help="the SRDF's group that is the arm")
        inner.add_argument(
            "--package", metavar="NAME=FOLDER", action="append", help="where a package lies"
        )
        for add in shared:
            add(inner.add_argument)
        return inner.add_argument

    command("info", "info", "describe a robot, or list the bundled ones", _degrees, _json)
    add = command(
        "fk", "solving", "the pose at joint values; all modes of a platform", _degrees, _json
    )
    add("values", metavar="Q", nargs="*", type=number, help="a value for each joint")
    add("--q", metavar="Q", nargs="+", type=number, help="the same, as an option")
    add = command("ik", "solving", "every solution of a pose", _pose, _goal, _seed, _degrees, _json)
    add("--singularity", choices=("prefer", "strict", "off"), help="when to drop singular postures")
    add("--metric", choices=("distance", "time"), help="what least motion means")
    add("--branch", metavar="NAME", help="`seed`, or words of a branch such as 'up noflip'")
    add("--max-travel", metavar="Q", type=number, help="the farthest that a joint may move")
    add = command(
        "batch", "bulk", "solve a CSV file of poses", _goal, _seed, _degrees, _output, _pool
    )
    add("poses", metavar="CSV", help="with the columns x y z, and those of an orientation")
    _notation(add)
    add("--best", action="store_true", help="only the solution that passes the filters best")
    add = command(
        "path",
        "paths",
        "time a tool path through a CSV file of poses",
        _goal,
        _seed,
        _degrees,
        _json,
        _output,
        _path,
    )
    add("path", metavar="CSV", help="as for batch")
    add("--relative-to", metavar="LINK", help="the poses' frame: a link that a positioner moves")
    add(
        "--plot",
        metavar="FILE",
        help="draw the joints, the speed and the margins: .png, .svg or .pdf",
    )
    add = command("check", "bulk", "test that no solution of this robot is missed", _json)
    add("--count", type=count, default=1000, help="random postures to try (default: 1000)")
    add = command("reach", "bulk", "map the workspace", _orientation, _degrees, _json, _pool)
    add("-o", "--output", metavar="NAME", default="reach", help="write NAME.csv and NAME.png")
    add("--points", type=count, default=21, help="points along each axis (default: 21)")
    add("--bounds", metavar="V", nargs=6, type=number, help="two corners: x y z x y z")
    shared = _scene, _orientation, _notation, _degrees, _json, _pool
    add = command(
        "place", "placing", "find where to mount an arm, for a CSV file of poses", *shared
    )
    add("path", metavar="CSV", help="the poses in the scene's frame, as for batch")
    add("--bounds", metavar="V", nargs=6, type=number, help="two corners (default: the floor)")
    add("--points", type=count, default=41, help="mounts along each axis (default: 41)")
    add("--turns", type=count, default=1, help="of the base about its own z, at each place")
    add("--tool", **_POSE, help="the tool, in the end effector's frame")
    add("-o", "--output", metavar="NAME", default="place", help="write NAME.csv and NAME.png")
    add = command(
        "plot", "pictures", "draw solutions, modes or motions", _pose, _goal, _seed, _degrees
    )
    add("--q", metavar="Q", nargs="+", type=number, help="joint values, in place of a pose")
    add(
        "--show",
        choices=PICTURES,
        help="by default the solutions, or a platform's assemblies at --q",
    )
    add(
        "-o", "--output", metavar="FILE", required=True, help=".png, .svg or .pdf; .gif for motions"
    )
    add = command("view", "viewing", "drag a target in the browser", _goal, _seed, _degrees, _path)
    add("--path", metavar="CSV", help="a tool path to play, as for the command path")
    add("--port", type=int, help="the port to serve on (default: the first free one from 8080)")
    add("--host", default="127.0.0.1", help="another address than loopback; there is no password")
    text = "drive a running node from the keyboard"
    inner = commands.add_parser("jog", help=text, description=f"{text.capitalize()}.")
    inner.set_defaults(module="jogging")
    inner.add_argument("--node", default="kinematics_node", help="its name, with any namespace")
    inner.add_argument(
        "--speed", type=number, default=0.25, help="of the servo's scales (default: 0.25)"
    )
    add = command("compile", "compiling", "compile ahead: everything, or what one robot needs")
    add("--cpu", metavar="NAME", help="for this processor, such as x86-64-v3, and not for ours")
    command("init", "files", "write a parameter file for a URDF", _output, _force)
    add = command("export", "files", "write a chain as a URDF, or for a simulator", _output, _force)
    add(
        "--format", choices=("urdf", "gazebo", "mujoco"), help="by default gazebo for .sdf, or urdf"
    )
    add("--start", metavar="Q", nargs="+", type=number, help="a simulated arm's first joint values")
    return parser


def _degrees(add: _Add) -> None:
    add("--degrees", action="store_true", help="angles in and out are in degrees")


def _json(add: _Add) -> None:
    add("--json", action="store_true", help="print JSON for programs")


def _orientation(add: _Add) -> None:
    add("--rpy", metavar=("R", "P", "Y"), nargs=3, type=number, help="roll, pitch and yaw")
    add("--quat", metavar=("X", "Y", "Z", "W"), nargs=4, type=number, help="or a quaternion")


def _pose(add: _Add) -> None:
    add("--xyz", metavar=("X", "Y", "Z"), nargs=3, type=number, help="the end effector's position")
    _orientation(add)
    add("--pose", metavar="V", nargs="+", help="or the whole pose, as a maker's pendant shows it")
    _notation(add)


def _notation(add: _Add) -> None:
    add("--convention", choices=_CONVENTIONS, help="how an orientation is written")
    add("--length-unit", choices=("m", "cm", "mm", "in"), help="the unit of positions that go in")


def _goal(add: _Add) -> None:
    add("--goal", choices=("pose", "axis", "position"), help="what a pose fixes (default: pose)")
    add("--tool-axis", metavar=("X", "Y", "Z"), nargs=3, type=number, help="for the goal axis")
    add("--tolerance", metavar="T", type=number, help="the largest residual to accept")
    add("--lock", metavar="JOINT=Q", action="append", help="hold a joint; may be repeated")
    _scene(add)
    add("--approximate", action="store_true", help="out of reach, take the nearest pose")


def _path(add: _Add) -> None:
    _notation(add)
    add("--frame", **_POSE, help="the work frame of the poses, in the base frame")
    add("--tool", **_POSE, help="the tool, in the end effector's frame")
    add("--speed", type=number, default=0.0, help="the tool's, in lengths a second")
    add("--hold-speed", action="store_true", help="fail where that speed cannot be held")
    add("--blend", metavar="R", type=number, default=0.0, help="round corners within this radius")
    add("--tilt", metavar="A", type=number, default=0.0, help="how far the tool's axis may lean")
    add("--split", action="store_true", help="cut a path that no single way can follow")


def _scene(add: _Add) -> None:
    add("--scene", metavar="FILE", help="obstacles that the robot must not touch, besides itself")
    add("--self-check", action="store_true", help="without a scene, check it against itself")


def _seed(add: _Add) -> None:
    add(
        "--seed",
        metavar="Q",
        nargs="+",
        type=number,
        help="the current joint values (default: mid-range)",
    )


def _output(add: _Add) -> None:
    add("-o", "--output", metavar="FILE", help="the file to write (default: standard output)")


def _force(add: _Add) -> None:
    add("--force", action="store_true", help="replace the file if it exists")


def _pool(add: _Add) -> None:
    add("--jobs", type=count, help="threads to use (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
