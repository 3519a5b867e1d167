"""Workspaces, singular loci and the image space."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from ..analysis.image_space import leg_quadric, parallel_margins
from ..analysis.reach import ReachMap
from ..checks import Array
from ..geometry.poses import rigid
from ..geometry.study import planar_image_of
from ..robots import PlanarPlatform, Platform
from .robots import titled

_LOCUS_POINTS = 161
_QUANTITIES = {
    "share": "share of orientations",
    "postures": "most postures",
    "margin": "best margin from singularity",
}
_STRAIGHT = 1e-9  # curvature, in reaches, below which a circle is drawn as a line


def reach(found: ReachMap, title: str = "") -> Figure:
    """A figure of a `reach_map`'s fullest slices from the side and above. White is out of reach.

    Example:
        >>> figure = plot.reach(analysis.reach_map(kn.load("ur5e"), points=5))
    """
    planes = [(0, k) for k in (2, 1) if len(found.axes[k]) > 1 and len(found.axes[0]) > 1] or [
        (1, 2)
    ]
    figure = titled(title, 13, 3.7 * len(planes) + 0.4)
    for row, (i, j) in zip(figure.subplots(len(planes), 3, squeeze=False), planes, strict=True):
        across = 3 - i - j
        level = int((found.share > 0).sum(axis=(i, j)).argmax())
        reachable = found.share.take(level, across) > 0
        for axes, (name, label) in zip(row, _QUANTITIES.items(), strict=True):
            values = np.ma.array(getattr(found, name).take(level, across), mask=~reachable)
            mesh = axes.pcolormesh(
                found.axes[i], found.axes[j], values.T, shading="nearest", vmin=0
            )
            figure.colorbar(mesh, label=label)
            where = f"{'xyz'[across]} = {round(found.axes[across][level], 9) + 0:.3g}"
            axes.set(aspect="equal", xlabel="xyz"[i], ylabel="xyz"[j], title=where)
    return figure


def singular_locus(platform: Platform, pose: ArrayLike) -> Figure:
    """A figure of the parallel margin as a platform shifts in x and y from a 4x4 pose.

    It has a panel for each working mode.

    Raises:
        InputError: The matrix is no pose.

    Example:
        >>> stage = kn.load("planar_3rrr")
        >>> figure = plot.singular_locus(stage, stage.home)
    """
    centre, count = rigid(pose), platform.most
    x, y = centre[:2, 3, None] + np.linspace(-1, 1, _LOCUS_POINTS) * platform.reach

    def margins(mode: int) -> Array:
        poses = np.tile(centre, (len(y), len(x), 1, 1))
        poses[..., 0, 3], poses[..., 1, 3] = np.meshgrid(x, y)
        return parallel_margins(platform, poses.reshape(-1, 4, 4), mode).reshape(len(y), len(x))

    rows, columns = np.nonzero(np.isfinite(margins(0)))
    if len(rows):  # Spend the points on the workspace only.
        x, y = (_closer(axis, inside) for axis, inside in ((x, columns), (y, rows)))
    wide, title = min(count, 4), f"{platform.name}: parallel singularities, in black"
    figure = titled(title, 3.6 * wide + 2, 3.6 * (count // wide) + 0.8)
    panels = figure.subplots(count // wide, wide, squeeze=False, sharex=True, sharey=True).ravel()
    fields = np.ma.masked_invalid([margins(mode) for mode in range(count)])
    top = np.abs(fields.filled(0.0)).max() or 1.0
    for mode, (axes, field) in enumerate(zip(panels, fields, strict=True)):
        mesh = axes.pcolormesh(x, y, field, cmap="coolwarm", vmin=-top, vmax=top)
        if field.count() and field.min() < 0 < field.max():
            axes.contour(x, y, field, [0.0], colors="black")
        axes.plot(*centre[:2, 3], "k+")
        axes.set(aspect="equal", title=f"working mode {mode}", xlabel="x", ylabel="y")
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, label="signed parallel margin")
    return figure


def _closer(axis: Array, inside: Array) -> Array:
    step = axis[1] - axis[0]
    return np.linspace(axis[inside.min()] - step, axis[inside.max()] + step, len(axis))


def leg_quadrics(platform: PlanarPlatform, q: ArrayLike) -> Figure:
    """A figure of the legs' quadrics at (3,) joint values, and the assembly modes where they meet.

    It uses the chart x0 = 1.

    Raises:
        InputError: `q` cannot be used.

    Example:
        >>> stage = kn.load("planar_3rrr")
        >>> figure = plot.leg_quadrics(stage, stage.solve(stage.home).q[0])
    """
    points = np.reshape([planar_image_of(pose) for pose in platform.assemblies(q).poses], (-1, 4))
    points = points[np.abs(points[:, 0]) > 0.2]  # The others lie far out in this chart.
    points = points[:, 1:] / points[:, :1]
    top = max(1.0, 1.1 * np.abs(points[:, 0]).max(initial=0.0))
    figure = titled(f"{platform.name}: the legs' quadrics, and their common points", 7.5, 6.5)
    axes, legend = figure.add_subplot(projection="3d", computed_zorder=False), []
    for leg, value in enumerate(np.asarray(q)):
        quadric, colour = leg_quadric(platform, leg, value), colormaps["tab10"](leg)
        sections = [_section(quadric, x3, platform.reach) for x3 in np.linspace(-top, top, 41)]
        axes.plot_surface(*np.transpose(sections, (1, 0, 2)), color=colour, alpha=0.35, linewidth=0)
        legend.append(Patch(color=colour, alpha=0.5, label=f"leg {leg + 1}"))
    axes.scatter(*points[:, [1, 2, 0]].T, color="black", s=30, depthshade=False, zorder=5)
    axes.set(xlabel="y1", ylabel="y2", zlabel="x3")
    axes.legend(handles=legend)
    return figure


def _section(quadric: Array, x3: float, reach: float) -> Array:
    """The circle or line at one x3, as rows of y1, y2 and x3."""
    x, along = np.array([1.0, x3]), np.linspace(-1, 1, 49)
    k, half, constant = quadric[2, 2], complex(*quadric[2:, :2] @ x), x @ quadric[:2, :2] @ x
    if abs(k) * reach > _STRAIGHT * np.abs(quadric[2:, :2]).max():
        radius = np.sqrt(max(abs(half / k) ** 2 - constant / k, 0.0))
        z = -half / k + radius * np.exp(1j * np.pi * along)
    else:
        z = half / abs(half) * (-constant / (2 * abs(half)) + 1j * reach * along)
    return np.array([z.real, z.imag, np.full(len(z), x3)])
