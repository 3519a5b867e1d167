# The Fanuc Arc Mate (Gervasi 1999, section 7.1), in metres.
# The source gives no limits: ours are assumed.
/**:
  ros__parameters:
    robot:
      name: fanuc_arc_mate
      base_link: base_link
      joint_names: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
      degrees: true
      dh:
        a: [0.2, 0.6, 0.13, 0.0, 0.0, 0.0]
        alpha: [90.0, 0.0, 90.0, 90.0, 90.0, 0.0]
        d: [0.81, 0.0, 0.03, 0.55, 0.1, 0.1]
      limits:
        lower: [-180.0, -180.0, -180.0, -180.0, -180.0, -180.0]
        upper: [180.0, 180.0, 180.0, 180.0, 180.0, 180.0]
        velocity: [120.0, 120.0, 120.0, 120.0, 120.0, 120.0]
        acceleration: [360.0, 360.0, 360.0, 360.0, 360.0, 360.0]
        jerk: [3600.0, 3600.0, 3600.0, 3600.0, 3600.0, 3600.0]
