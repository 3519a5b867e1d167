"""The arms that are tested and measured: the bundled ones, and real URDFs kept outside."""

import os
from pathlib import Path

import kinematics_node as kn

# The files belong to their authors, so they are not part of this repository.
URDF = Path(os.environ.get("KINEMATICS_URDF", Path(__file__).parents[2] / "shared" / "urdf"))

BUNDLED = ("ursula", "fanuc_arc_mate", "diestro", "ur5e", "puma560")
SIX = {
    "ur5e.urdf": ("base_link", "tool0"),
    "abb_irb2400.urdf": ("base_link", "tool0"),
    "kuka_kr6r900.urdf": ("base_link", "tool0"),
    "fanuc_crx10ial.urdf": ("base_link", "tool0"),
    "doosan_m0609.urdf": ("base_link", "tool0"),
    "kinova_gen3_lite.urdf": ("base_link", "end_effector_link"),
    "kinova_jaco2.urdf": ("j2n6s300_link_base", "j2n6s300_end_effector"),
    "abb_irb5400.urdf": ("base_link", "tool0"),
}
REDUNDANT = {
    "franka_panda.urdf": ("panda_link0", "panda_link8"),
    "kuka_iiwa14.urdf": ("base_link", "tool0"),
    "kinova_gen3.urdf": ("base_link", "EndEffector_Link"),
    "flexiv_rizon4.urdf": ("base_link", "flange"),
    "fetch.urdf": ("base_link", "gripper_link"),
}
SHORT = {
    "widowx250.urdf": ("/base_link", "/ee_gripper_link"),
    "open_manipulator.urdf": ("link1", "end_effector_link"),
}
ENDS = SIX | REDUNDANT | SHORT


def available(name):
    return name not in ENDS or (URDF / name).exists()


def load(name):
    return kn.load(URDF / name, *ENDS[name]) if name in ENDS else kn.load(name)
