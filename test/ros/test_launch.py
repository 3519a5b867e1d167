"""These need `launch` and the installed package, as in a sourced workspace."""

import os
import signal
import subprocess
import sys

import pytest

from ..support import ROOT
from .support import START, StandIn, arrive

pytest.importorskip("launch_ros", reason="launch and launch_ros are not installed")

RUNNER = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source

arguments = [tuple(argument.split(":=")) for argument in sys.argv[2:]]
service = LaunchService()
service.include_launch_description(
    LaunchDescription([IncludeLaunchDescription(Source(sys.argv[1]), launch_arguments=arguments)])
)
sys.exit(service.run())
"""


@pytest.mark.parametrize(
    ("name", "source", "controller"),
    [
        ("kinematics", ROOT / "config" / "ur5e.yaml", ""),
        ("demo", "ur5e", "arm"),
        ("mujoco", "ur5e", ""),
    ],
)
def test_a_launch_file_starts_a_node_that_answers(harness, name, source, controller):
    file, given = (
        ROOT / "launch" / f"{name}.launch.py",
        [f"robot:={source}", f"namespace:={harness.namespace}", f"controller:={controller}"],
    )
    process = subprocess.Popen([sys.executable, "-c", RUNNER, file, *given], start_new_session=True)
    harness.processes.append(process)  # so that waiting ends if it fails
    try:
        arm = StandIn(harness) if name == "kinematics" else None
        harness.connect(controller=True)
        if arm:
            arm.trajectory_to(START)
        else:
            arrive(harness, harness.ask(START), tolerance=1e-3)
    finally:
        os.killpg(process.pid, signal.SIGINT)
    assert process.wait(30) == 0
