import json
import sys

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from benchmarks import controller
from kinematics_node.ros.messages import seconds
from kinematics_node.ros.rig import FOLLOWER, NODE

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


def with_follower(rig, simulator=FOLLOWER, **values):
    for program in NODE, simulator:
        rig.start(program, *arguments(**values))
    rig.trajectories = rig.listen(JointTrajectory, "joint_trajectory")
    rig.connect(controller=True)
    rig.wait(lambda: rig.states and rig.node.count_subscribers("joint_trajectory") == 2, "the arm")
    return rig


Q = np.array([0.3, -1.2, 1.4, -1.7, -1.5, 0.2])  # of a UR5e


def with_controller(rig, way="topic", program=controller.PROGRAM, **values):
    """An arm that lags. `way` is "topic", "action", or "state" (topic and controller_state)."""
    values = {
        "robot__file": "ur5e",
        "simulation__start": Q.tolist(),
        "simulation__lag": 0.03,
        **values,
    }
    named = {} if way == "topic" else {"motion__controller": "arm"}
    remaps = ["-r", f"/clock:={rig.namespace}/clock"]
    remaps += ["-r", "joint_trajectory:=arm/joint_trajectory"] * (way == "state")
    rig.start(NODE, *arguments(**values, **named if way == "action" else {}), *remaps)
    rig.start(program, *arguments(**values | named | {"use_sim_time": False}), cwd=ROOT)
    rig.steps = rig.listen(Float64MultiArray, "steps")
    rig.connect(controller=True)
    return rig


def misbehave(rig, name, value):
    assert set_parameter(rig, f"bench.{name}", value, "controller").successful


class StandIn:
    """Publishes the joint state that a test sets, and keeps the trajectories."""

    def __init__(self, rig, names=UR.joint_names, q=ELBOW_UP):
        self.rig, self.trajectories = rig, rig.listen(JointTrajectory, "joint_trajectory")
        self.messages = [JointState(name=list(names), position=list(map(float, q)))]
        publisher = rig.node.create_publisher(JointState, "joint_states", 10)
        rig.node.create_timer(0.01, lambda: [publisher.publish(m) for m in self.messages])

    def trajectory_to(self, pose, **options):
        self.trajectories.clear()
        answer = self.rig.ask(pose, **options)
        assert answer["status"] == "ok", answer
        return arrays(self.rig.wait(lambda: self.trajectories, "a trajectory")[-1])


def arrays(message):
    fields = "positions", "velocities", "accelerations"
    columns = [np.array([getattr(point, field) for point in message.points]) for field in fields]
    return np.array([seconds(point.time_from_start) for point in message.points]), *columns


def standing(rig, dof=6):
    return np.array(rig.states[-1].position[:dof])


def arrive(rig, answer, tolerance=1e-12):
    assert answer["status"] == "ok", answer
    q = np.array(json.loads(answer["choice"]))
    rig.wait(lambda: np.abs(standing(rig, len(q)) - q).max() < tolerance, "the arm to arrive", 30)
    return q


def set_parameter(rig, name, value, node="kinematics_node"):
    parameter = Parameter(name, value=value).to_parameter_msg()
    return rig.call(SetParameters, "set_parameters", node=node, parameters=[parameter]).results[0]
