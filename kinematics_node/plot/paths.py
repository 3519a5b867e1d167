"""A planned path over time."""

import numpy as np
from matplotlib.figure import Figure

from ..collision.scene import Scene
from ..errors import InputError
from ..motion.plan import Plan
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from .robots import titled

_MOST_POINTS = 1000


def along_path(arm: Mechanism, plan: Plan, scene: Scene | None = None) -> Figure:
    """The joints, the tool's speed, and the margins to limits, singularities and any scene."""
    if not (isinstance(arm, ChainMechanism) and plan.trajectory):
        raise InputError("only an arm's trajectory can be drawn")
    every = len(plan.trajectory) // _MOST_POINTS + 1
    times, q, velocities, _ = (column[::every] for column in plan.trajectory.columns)
    jacobians, limits = arm.jacobian(q), arm.limits
    speeds = np.linalg.norm(np.einsum("nij,nj->ni", jacobians[:, :3], velocities), axis=1)
    jacobians[:, :3] /= arm.reach
    least = np.linalg.svd(jacobians * arm.units, compute_uv=False)[:, arm.rank - 1]
    curves = {
        "joints": q,
        "tool's speed": speeds,
        "room to a limit": np.minimum(q - limits.lower, limits.upper - q).min(axis=1),
        "least singular value": least,
    }
    if scene:
        curves["clearance"] = np.array([arm.clearance(row, scene).distance for row in q])
    figure = titled(f"{arm.name}: path", 9, 1.9 * len(curves))
    panels = figure.subplots(len(curves), sharex=True)
    for panel, (label, values) in zip(panels, curves.items(), strict=True):
        panel.plot(times, values)
        panel.set_ylabel(label)
        if values.ndim == 1:
            panel.set_ylim(bottom=0)
        for cut in plan.cuts:
            panel.axvspan(cut.leaves, cut.returns, color="0.9")
    legend = panels[0].legend(
        panels[0].lines, arm.joint_names, fontsize=7, loc="upper left", bbox_to_anchor=(1, 1)
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    panels[-1].set_xlabel("time, s")
    return figure
