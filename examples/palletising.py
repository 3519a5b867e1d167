"""An ABB IRB 2400 stacks 18 boxes from a conveyor, 5 mm apart, and keeps 10 mm from all else."""

from itertools import product

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy

arm = kn.load("abb_irb2400")
SIZE, GAP, CUP = np.array([0.2, 0.15, 0.12]), 0.005, 0.1
cell = {
    "floor": kn.Plane(),
    "conveyor": kn.Box((0.4, 0.8, 0.5), (1.0, -0.9, 0.25)),
    "pallet": kn.Box((0.8, 0.8, 0.4), (0.9, 0.6, 0.2)),
    "post": kn.Cylinder(0.04, 1.0, (1.2, -0.1, 0.5)),
}
cup = kn.Attached("tool0", kn.Cylinder(0.04, CUP, (0, 0, CUP / 2)), touch_links=["link_5"])
in_the_cup = kn.Attached("tool0", kn.Box(SIZE, (0, 0, CUP + SIZE[2] / 2)))
one_branch, q, job = kn.Selection(branch="seed"), np.radians([0, 0, 0, 0, 90, 0]), []


def above(centre, height=0.0):
    """The tool's pose, with the cup on a box's top."""
    return pose_from_rpy(np.add(centre, (0, 0, SIZE[2] / 2 + CUP + height)), (np.pi, 0, np.pi))


def go(centre, scene):
    """A free move, which finds its own way out of a tight place, and a line down."""
    global q
    plan = kn.plan_path(
        arm, [above(centre, 0.15), above(centre)], q, scene=scene, selection=one_branch
    )
    assert plan.trajectory, plan.reason
    job.append((scene, plan.trajectory))
    q = plan.trajectory.positions[-1]


pick, centres = np.array([1.0, -0.7, 0.5 + SIZE[2] / 2]), {}
for layer, row, column in product(range(2), range(3), range(3)):
    box, below = f"box {layer}{row}{column}", f"box 0{row}{column}" if layer else "pallet"
    place = (0.7, 0.45, 0.4 + SIZE[2] / 2) + (SIZE + (GAP, GAP, 0)) * (row, column, layer)
    stacked = {name: kn.Box(SIZE, centre) for name, centre in centres.items()}

    arrived = cell | stacked | {box: kn.Box(SIZE, pick)}
    go(pick, kn.Scene(arrived, attached={"cup": cup}, padding=0.01, touching=[("cup", box)]))

    held, beside = {"cup": cup, box: in_the_cup}, {(box, name): 0.002 for name in stacked}
    rules = {"padding": 0.01, "paddings": beside, "touching": [(box, below)]}
    go(place, kn.Scene(cell | stacked, attached=held, **rules))
    centres[box] = place

print(f"{len(centres)} boxes in {sum(trajectory.duration for _, trajectory in job):.0f} s")
