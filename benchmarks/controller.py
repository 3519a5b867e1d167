"""An unkind arm for the tests: the follower, with ros2_control's rules, made to misbehave.

Its parameters `bench.*` can change while it runs. Like the real controller, it listens best-effort.
For each trajectory it publishes on `steps` how far that made the set point jump, in position,
velocity and acceleration; the seconds that it was on its way, if known; and 1 if it breaks a limit.
"""

import time

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from kinematics_node.errors import InputError
from kinematics_node.ros.messages import time_message
from kinematics_node.ros.running import run
from kinematics_node.ros.sim.follower import Follower

PROGRAM = "benchmarks.controller"
DEFAULTS = {
    "speed_scale": 1.0,
    "real_time_factor": 0.0,  # With one, it runs on a clock of its own, and publishes that.
    "jitter": 0.0,  # rad, of the sensors
    "blocked": False,  # The servos do not move.
    "inactive": False,  # The controller takes no trajectory.
}


def breaks(trajectory, limits):
    """By its positions, or by the differences of its points."""
    q, rates = trajectory.positions, np.diff(trajectory.columns[1:], axis=1)
    allowed = 1.0001 * np.array([limits.velocity, limits.acceleration, limits.jerk])[:, None]
    too_fast = np.abs(rates) > allowed * np.diff(trajectory.times)[:, None]
    return bool(too_fast.any() or (q < limits.lower).any() or (q > limits.upper).any())


class Controller(Follower):
    def __init__(self):
        super().__init__("controller")
        for name, value in DEFAULTS.items():
            if not self.has_parameter(f"bench.{name}"):
                self.declare_parameter(f"bench.{name}", value)
        self._began, self._random = time.monotonic(), np.random.default_rng(0)
        self._sent = None
        self._clock_topic = self.create_publisher(Clock, "clock", 10)
        self._steps = self.create_publisher(Float64MultiArray, "steps", 1000)

    def setting(self, name):
        return self.get_parameter(f"bench.{name}").value

    def listen(self, topic):
        lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        dated = hasattr(Subscription, "CallbackType")  # since Iron
        callback = self.on_dated_trajectory if dated else self.on_trajectory
        self.create_subscription(JointTrajectory, topic, callback, lossy)

    def on_dated_trajectory(self, message, info):
        self._sent = 1e-9 * info["source_timestamp"]
        self.on_trajectory(message)

    def now(self):
        factor = self.setting("real_time_factor")
        return 1 + factor * (time.monotonic() - self._began) if factor else super().now()

    def read(self, message):
        if self.setting("inactive"):
            raise InputError("the controller is not running")
        return super().read(message)

    def drive(self, positions, velocities):
        if self.setting("blocked"):
            return self.measured._replace(velocity=0 * self.measured.velocity)
        return super().drive(positions, velocities)

    def replace(self, trajectory, tolerances, stamp):
        before = self.controller.set_point[:3]
        super().replace(trajectory, tolerances, stamp)
        steps = np.abs(np.subtract(self.controller.set_point[:3], before)).max(axis=1)
        delay, self._sent = time.time() - self._sent if self._sent else 0.0, None
        broken = float(breaks(trajectory, self.robot.limits))
        self._steps.publish(Float64MultiArray(data=[*steps, delay, broken]))

    def state_message(self):
        message, size = super().state_message(), self.setting("jitter")
        noise = self._random.normal(0, size, (2, len(message.name)))
        message.position = (message.position + noise[0]).tolist()
        message.velocity = (message.velocity + 30 * noise[1]).tolist()
        return message

    def publish(self):
        super().publish()
        self.controller.scale = self.setting("speed_scale")
        if self.setting("real_time_factor"):
            self._clock_topic.publish(Clock(clock=time_message(self.time)))


if __name__ == "__main__":
    run(Controller)
