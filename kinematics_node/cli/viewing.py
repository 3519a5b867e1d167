"""`kinematics view`."""

import contextlib
import io
import ipaddress
import socket
import sys
import threading
from argparse import Namespace
from dataclasses import replace

import numpy as np
import viser

from ..checks import Array
from ..collision.linkage import has_shapes
from ..collision.scene import Scene
from ..errors import DescriptionError, InputError, warn
from ..robots.boundary import mechanism_of
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from ..viewer.page import Page
from ..viewer.solids import Stance
from ..viewer.study import Study
from . import inputs, paths
from .arguments import SOLVED
from .output import say

_USUAL_PORT = 8080
_BENT = 0.6, -0.9, 1.1, -0.7, 0.8, 0.3  # rad or reaches from mid-range, which is often singular


def view(options: Namespace) -> int:
    robot = paths.with_tool(inputs.robot(options), options)
    keywords = inputs.solve_keywords(robot, options)
    mechanism = mechanism_of(robot)
    scene = _scene(mechanism, keywords.pop("scene", None))
    seed = inputs.joint_values(robot, options, options.seed, "--seed")
    study = Study.of(mechanism, scene, _start(mechanism, seed), keywords)
    checked = keywords | {"scene": study.checked_scene}
    path = paths.planned(robot, options, checked) if options.path else None
    address = _address(options.host, options.port)
    with contextlib.redirect_stdout(io.StringIO()):  # It prints a banner.
        server = viser.ViserServer(*address, label="kinematics view", verbose=False)
    try:
        page = Page(server, study)
        if path:
            page.add_path(path.poses, path.plan)
        host = f"[{address[0]}]" if ":" in address[0] else address[0]
        say(f"Open http://{host}:{server.get_port()} in a browser. Ctrl+C ends this.")
        sys.stdout.flush()
        with contextlib.suppress(KeyboardInterrupt):
            threading.Event().wait()
    finally:
        server.stop()
    return SOLVED


def _scene(robot: Mechanism, given: Scene | None) -> Scene:
    """Like the node, it checks a robot against itself where that has shapes."""
    if given:
        robot.checker(given)
        return given
    scene = Scene(self_check=has_shapes(robot.tree))
    try:
        if scene.self_check:
            robot.checker(scene)
    except DescriptionError as error:
        warn(f"the robot is not checked against itself, because {error}")
        return replace(scene, self_check=False)
    return scene


def _start(robot: Mechanism, q: Array | None) -> Stance:
    if q is None and isinstance(robot, PlatformMechanism):
        if robot.home is None or not len(modes := robot.solve(robot.home)):
            raise InputError("this platform has no home within its limits: give --seed")
        return modes.q[0], robot.home
    if q is None:
        room = np.minimum((robot.limits.upper - robot.limits.lower) / 4, robot.units)
        q = robot.middle + room * np.resize(_BENT, robot.dof)
    return q, robot.fk(q)


def _address(host: str, port: int | None) -> tuple[str, int]:
    """viser would try the next port for ever, also for a host that is not this machine."""
    if port is not None and not 0 <= port < 65536:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    try:
        family, *_, place = socket.getaddrinfo(host, port or 0, type=socket.SOCK_STREAM)[0]
        with socket.create_server(place, family=family) as trial:
            host, free = trial.getsockname()[:2]
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot serve on {host!r}, port {port or 'any'}: {error}") from None
    if not ipaddress.ip_address(host).is_loopback:
        warn(f"anyone who can reach {host} can see the robot and work the page, with no password")
    return host, _USUAL_PORT if port is None else free
