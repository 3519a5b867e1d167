"""Every posture of the last target, as stick figures for RViz."""

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...checks import Array
from ...model.results import listing
from ...motion.plan import Plan
from ...robots.mechanism import Mechanism
from ..messages import point_message

# A namespace for each verdict, so that RViz can hide it: red, green, blue, opacity and width.
_STYLES = {
    "chosen": (0.1, 0.8, 0.2, 1.0, 0.015),
    "allowed": (0.2, 0.5, 1.0, 0.7, 0.006),
    "rejected/limits": (0.9, 0.2, 0.2, 0.4, 0.004),
    "rejected/singular": (1.0, 0.6, 0.0, 0.4, 0.004),
    "rejected/collision": (0.7, 0.2, 0.8, 0.4, 0.004),
    "rejected/branch": (0.6, 0.6, 0.6, 0.4, 0.004),
    "rejected/travel": (0.6, 0.6, 0.6, 0.4, 0.004),
}


def markers_of(robot: Mechanism, pose: Array, plan: Plan) -> MarkerArray:
    markers = [Marker(action=Marker.DELETEALL)]
    items = [] if plan.postures is None else listing(plan.postures)
    figures = [(np.array(item["q"]), item["rejected_by"]) for item in items]
    if plan.trajectory:
        end = plan.trajectory.positions[-1]
        figures = [(end, "chosen"), *((q, by) for q, by in figures if not np.allclose(q, end))]
    for i, (q, verdict) in enumerate(figures):
        name = verdict if verdict == "chosen" else f"rejected/{verdict}" if verdict else "allowed"
        r, g, b, a, width = _STYLES[name]
        marker = Marker(ns=name, id=i, type=Marker.LINE_LIST, color=ColorRGBA(r=r, g=g, b=b, a=a))
        marker.header.frame_id, marker.scale.x = robot.base_link.lstrip("/"), width * robot.reach
        ends = np.vstack([np.repeat(line, 2, axis=0)[1:-1] for line in robot.outline(q, pose)])
        marker.points = [point_message(point) for point in ends.tolist()]
        markers.append(marker)
    return MarkerArray(markers=markers)
