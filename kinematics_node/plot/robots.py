"""Robots as stick figures."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError
from ..geometry.poses import rigid
from ..model.results import Solutions
from ..model.tolerances import SAME
from ..robots import Platform, Robot
from ..robots.boundary import mechanism_of
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism

MOST_PANELS = 144
_AXES = ("#d62728", "#2ca02c", "#1f77b4")
_FRAME_INTERVAL = 50  # ms

Stance = tuple[Array, Array]  # a posture and its pose


def titled(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle(title, parse_math=False)  # It holds the robot's name, which is the user's text.
    return figure


def postures(robot: Robot, pose: ArrayLike, found: Solutions | None = None) -> Figure:
    """A figure of every solution of a 4x4 pose. `found` is a result of `ik` or `solve` to show.

    Raises:
        InputError: There is no solution to draw.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> figure = plot.postures(arm, arm.fk(home), arm.ik(arm.fk(home)))
    """
    mechanism = mechanism_of(robot)
    found, matrix = mechanism.ik(pose) if found is None else found, rigid(pose)
    word = "samples of the postures" if found.sampled else "postures"
    title = f"{mechanism.name}: {len(found)} {word} of one pose"
    return _side_by_side(mechanism, [(q, matrix) for q in found.q], found.singular, title)


def assemblies(platform: Platform, q: ArrayLike) -> Figure:
    """A figure of every assembly mode at (dof,) joint values.

    Raises:
        InputError: The platform cannot be assembled.

    Example:
        >>> stage = kn.load("planar_3rrr")
        >>> figure = plot.assemblies(stage, stage.solve(stage.home).q[0])
    """
    mechanism = mechanism_of(platform)
    found, values = mechanism.assemblies(q), numbers(q, "q")
    title = f"{mechanism.name}: {len(found)} assembly modes"
    return _side_by_side(mechanism, [(values, pose) for pose in found.poses], found.singular, title)


def animation(robot: Robot, q: ArrayLike, poses: ArrayLike | None = None) -> FuncAnimation:
    """An animation of (N, dof) joint values, with the end effector's trail.

    `poses` are a platform's (N, 4, 4) poses at those rows.

    Raises:
        InputError: An array has another shape.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> plot.animation(arm, [home, home + 0.3]).save("move.gif", writer="pillow")
    """
    mechanism = mechanism_of(robot)
    values = numbers(q, "q", (None, mechanism.dof))
    tips = mechanism.fk(values) if poses is None else numbers(poses, "poses", (len(values), 4, 4))
    stances, figure = list(zip(values, tips, strict=True)), titled(mechanism.name, 5, 5)
    box = _box(mechanism, stances)
    axes = _panel(figure, mechanism, 1, 1, 0)

    def draw(i: int) -> None:
        axes.clear()
        _draw(axes, mechanism, stances[i], box)
        _line(axes, tips[: i + 1, :3, 3], color="0.5", linewidth=0.8)

    return FuncAnimation(figure, draw, len(stances), interval=_FRAME_INTERVAL)


def _side_by_side(
    robot: Mechanism, stances: Sequence[Stance], singular: Array, title: str
) -> Figure:
    box = _box(robot, stances)
    shown = np.unique(np.linspace(0, len(stances) - 1, MOST_PANELS).round().astype(int))
    columns = math.ceil(math.sqrt(len(shown)))
    rows = math.ceil(len(shown) / columns)
    title += f", of which {len(shown)} are shown" * (len(shown) < len(stances))
    figure = titled(title, max(2.3 * columns, 4.5), max(2.1 * rows, 4) + 0.4)
    for place, i in enumerate(shown):
        axes = _panel(figure, robot, rows, columns, place)
        _draw(axes, robot, stances[i], box)
        axes.set_title(f"{i + 1}{', singular' * bool(singular[i])}", fontsize=9, pad=0)
    return figure


def _box(robot: Mechanism, stances: Sequence[Stance]) -> Array:
    """The corners of a box that holds every stance, so that all are drawn to one scale."""
    if not stances:
        raise InputError("there is no solution to draw")
    points = np.vstack([line for stance in stances for line in robot.outline(*stance)])
    pad = 0.06 * np.ptp(points, axis=0).max() + SAME
    return np.array([points.min(axis=0) - pad, points.max(axis=0) + pad])


def _panel(figure: Figure, robot: Mechanism, rows: int, columns: int, place: int) -> Axes:
    projection = None if robot.is_planar else "3d"
    return figure.add_subplot(rows, columns, place + 1, projection=projection)


def _line(axes: Axes, points: Array, *style: str, **options: Any) -> None:
    axes.plot(*points.T[: 3 if axes.name == "3d" else 2], *style, **options)


def _draw(axes: Any, robot: Mechanism, stance: Stance, box: Array) -> None:
    lines, size = robot.outline(*stance), np.ptp(box, axis=0)
    if isinstance(robot, PlatformMechanism):
        _line(axes, np.vstack([robot.base, robot.base[:1]]), "s:", color="0.4", markersize=4)
        for i, line in enumerate(lines[:-1]):
            _line(axes, line, "o-", color=colormaps["tab10"](i), linewidth=2, markersize=3)
        _line(axes, lines[-1], color="black", linewidth=2.5)
    elif robot.geometry:
        points = lines[0]
        _line(axes, points[:2], "s-", color="0.3", markersize=6)
        for i in range(1, len(points) - 1, 2):  # one colour a link
            _line(axes, points[i : i + 3], color=colormaps["tab10"](i // 2 % 10), linewidth=3)
        # A tick shows how far a joint turns.
        for frame in robot.geometry.frames(stance[0])[:-1]:
            tick = frame[:3, 3] + np.outer([0, 0.05 * size.max()], frame[:3, 0])
            _line(axes, tick, color="0.15", linewidth=0.8)
        _line(axes, points[1:-1:2], "o", color="0.15", markersize=3)
    origin = stance[1][:3, 3]
    for direction, colour in zip(stance[1][:3, :3].T, _AXES, strict=True):
        _line(axes, np.array([origin, origin + 0.1 * size.max() * direction]), color=colour, lw=1)
    axes.set(xlim=box[:, 0], ylim=box[:, 1], xticks=[], yticks=[])
    if axes.name == "3d":
        axes.set(zlim=box[:, 2], zticks=[])
        axes.set_box_aspect(size, zoom=1.15)
    else:
        axes.set_aspect("equal")
