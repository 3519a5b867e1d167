# The Unimation Puma 560, with the DH table and ranges of Corke's Robotics Toolbox, in metres.
# The speeds, accelerations and jerks are assumed.
/**:
  ros__parameters:
    robot:
      name: puma560
      base_link: base_link
      joint_names: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
      degrees: true
      dh:
        a: [0.0, 0.4318, 0.0203, 0.0, 0.0, 0.0]
        alpha: [90.0, 0.0, -90.0, 90.0, -90.0, 0.0]
        d: [0.67183, 0.0, 0.15005, 0.4318, 0.0, 0.0]
      limits:
        lower: [-160.0, -110.0, -135.0, -266.0, -100.0, -266.0]
        upper: [160.0, 110.0, 135.0, 266.0, 100.0, 266.0]
        velocity: [120.0, 120.0, 120.0, 120.0, 120.0, 120.0]
        acceleration: [360.0, 360.0, 360.0, 360.0, 360.0, 360.0]
        jerk: [3600.0, 3600.0, 3600.0, 3600.0, 3600.0, 3600.0]
