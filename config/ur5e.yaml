# The Universal Robots UR5e, with the maker's nominal DH table, ranges and speeds, in metres.
# The table starts in the frame that the maker's URDF calls `base`.
# The accelerations and jerks are assumed.
/**:
  ros__parameters:
    robot:
      name: ur5e
      base_link: base
      joint_names: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
      degrees: true
      dh:
        a: [0.0, -0.425, -0.3922, 0.0, 0.0, 0.0]
        alpha: [90.0, 0.0, 0.0, 90.0, -90.0, 0.0]
        d: [0.1625, 0.0, 0.0, 0.1333, 0.0997, 0.0996]
      named:
        home: [0.0, -70.0, 80.0, -100.0, -90.0, 0.0]
      limits:
        lower: [-360.0, -360.0, -180.0, -360.0, -360.0, -360.0]
        upper: [360.0, 360.0, 180.0, 360.0, 360.0, 360.0]
        velocity: [180.0, 180.0, 180.0, 180.0, 180.0, 180.0]
        acceleration: [480.0, 480.0, 480.0, 480.0, 480.0, 480.0]
        jerk: [4800.0, 4800.0, 4800.0, 4800.0, 4800.0, 4800.0]
