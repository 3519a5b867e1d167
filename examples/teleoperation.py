"""A joystick pushes the tool down and sideways. The arm stops above the table, and slides on."""

import kinematics_node as kn

arm = kn.load("ur5e")
scene = kn.Scene({"table": kn.Box((0.6, 1.6, 0.1), (-0.6, 0, 0.05))}, padding=0.01)
servo = kn.Servo(arm, arm.named["home"], 0.002, scene, kn.Pace(max_tool_speed=0.25))


def joystick():
    """A real one would be read here, as (vx, vy, vz, wx, wy, wz)."""
    return [0, 0.1, -0.2, 0, 0, 0]


for _ in range(1500):
    step = servo.twist(joystick())  # Send step.q to the arm, once a period.
print(f"{step.status}: {step.reason}")

while servo.is_moving:
    step = servo.halt()
least = arm.clearance(step.q, scene)
assert 0.01 < least.distance < 0.02
print(f"It rests {1e3 * least.distance:.0f} mm from the {least.pair[1]}.")
