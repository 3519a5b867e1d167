# URSULA, an arm for inspecting reactor vessels (Cordle 1993, Table 2.1), in metres.
# The thesis names no unit, and we take it to be inches. It gives no limits: ours are assumed.
/**:
  ros__parameters:
    robot:
      name: ursula
      base_link: base_link
      joint_names: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
      degrees: true
      dh:
        a: [0.3556, 0.790575, 0.0, 0.0, 0.2921, 0.0]
        alpha: [90.0, 0.0, 90.0, 90.0, 90.0, 0.0]
        d: [0.0, 0.0, 0.0, 0.790575, 0.0, 0.0]
      limits:
        lower: [-180.0, -180.0, -180.0, -180.0, -180.0, -180.0]
        upper: [180.0, 180.0, 180.0, 180.0, 180.0, 180.0]
        velocity: [60.0, 60.0, 60.0, 60.0, 60.0, 60.0]
        acceleration: [180.0, 180.0, 180.0, 180.0, 180.0, 180.0]
        jerk: [1800.0, 1800.0, 1800.0, 1800.0, 1800.0, 1800.0]
