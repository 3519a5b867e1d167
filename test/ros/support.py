import json
import sys

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from benchmarks import controller
from kinematics_node.harness.processes import FOLLOWER, NODE
from kinematics_node.ros.messages import seconds

from ..support import ELBOW_UP, ROOT, robot

UR = robot("ur5e")
START = UR.fk(ELBOW_UP)


def arguments(**values):
    """ROS arguments, with __ for the dots in the parameters' names."""
    pairs = (f"{name.replace('__', '.')}:={json.dumps(value)}" for name, value in values.items())
    return [word for pair in pairs for word in ("-p", pair)]


def node_without(*modules):
    hide = f"import sys; sys.modules.update(dict.fromkeys({modules}))"
    return [sys.executable, "-c", f"{hide}; from kinematics_node.ros.node import main; main()"]


def with_follower(harness, simulator=FOLLOWER, **values):
    for program in NODE, simulator:
        harness.start(program, *arguments(**values))
    harness.trajectories = harness.listen(JointTrajectory, "joint_trajectory")
    harness.connect(controller=True)
    harness.wait(
        lambda: harness.states and harness.node.count_subscribers("joint_trajectory") == 2,
        "the arm",
    )
    return harness


Q = np.array([0.3, -1.2, 1.4, -1.7, -1.5, 0.2])  # of a UR5e


def with_controller(harness, way="topic", program=controller.PROGRAM, **values):
    """An arm that lags. `way` is "topic", "action", or "state" (topic and controller_state)."""
    values = {
        "robot__file": "ur5e",
        "simulation__start": Q.tolist(),
        "simulation__lag": 0.03,
        **values,
    }
    named = {} if way == "topic" else {"motion__controller": "arm"}
    remaps = ["-r", f"/clock:={harness.namespace}/clock"]
    remaps += ["-r", "joint_trajectory:=arm/joint_trajectory"] * (way == "state")
    harness.start(NODE, *arguments(**values, **named if way == "action" else {}), *remaps)
    harness.start(program, *arguments(**values | named | {"use_sim_time": False}), cwd=ROOT)
    harness.steps = harness.listen(Float64MultiArray, "steps")
    harness.connect(controller=True)
    return harness


def misbehave(harness, name, value):
    assert set_parameter(harness, f"bench.{name}", value, "controller").successful


class StandIn:
    """Publishes the joint state that a test sets, and keeps the trajectories."""

    def __init__(self, harness, names=UR.joint_names, q=ELBOW_UP):
        self.harness, self.trajectories = (
            harness,
            harness.listen(JointTrajectory, "joint_trajectory"),
        )
        self.messages = [JointState(name=list(names), position=list(map(float, q)))]
        publisher = harness.node.create_publisher(JointState, "joint_states", 10)
        harness.node.create_timer(0.01, lambda: [publisher.publish(m) for m in self.messages])

    def trajectory_to(self, pose, **options):
        self.trajectories.clear()
        answer = self.harness.ask(pose, **options)
        assert answer["status"] == "ok", answer
        return arrays(self.harness.wait(lambda: self.trajectories, "a trajectory")[-1])


def arrays(message):
    fields = "positions", "velocities", "accelerations"
    columns = [np.array([getattr(point, field) for point in message.points]) for field in fields]
    return np.array([seconds(point.time_from_start) for point in message.points]), *columns


def standing(harness, dof=6):
    return np.array(harness.states[-1].position[:dof])


def arrive(harness, answer, tolerance=1e-12):
    assert answer["status"] == "ok", answer
    q = np.array(json.loads(answer["choice"]))
    harness.wait(
        lambda: np.abs(standing(harness, len(q)) - q).max() < tolerance, "the arm to arrive", 30
    )
    return q


def set_parameter(harness, name, value, node="kinematics_node"):
    parameter = Parameter(name, value=value).to_parameter_msg()
    return harness.call(SetParameters, "set_parameters", node=node, parameters=[parameter]).results[
        0
    ]
