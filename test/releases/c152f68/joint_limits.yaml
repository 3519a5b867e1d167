joint_limits:
  upper_joint: {has_velocity_limits: true, max_velocity: 0.5}
  lower_joint: {has_acceleration_limits: true, max_acceleration: 3}
