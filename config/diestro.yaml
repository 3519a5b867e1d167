# Diestro, an isotropic arm (Gervasi 1999, section 7.2), in metres.
# The source gives no limits: ours are assumed.
/**:
  ros__parameters:
    robot:
      name: diestro
      base_link: base_link
      joint_names: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
      degrees: true
      dh:
        a: [0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
        alpha: [90.0, -90.0, 90.0, -90.0, 90.0, -90.0]
        d: [0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
      limits:
        lower: [-180.0, -180.0, -180.0, -180.0, -180.0, -180.0]
        upper: [180.0, 180.0, 180.0, 180.0, 180.0, 180.0]
        velocity: [90.0, 90.0, 90.0, 90.0, 90.0, 90.0]
        acceleration: [270.0, 270.0, 270.0, 270.0, 270.0, 270.0]
        jerk: [2700.0, 2700.0, 2700.0, 2700.0, 2700.0, 2700.0]
