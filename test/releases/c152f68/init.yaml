# Parameters for kinematics_node, in metres, radians and seconds.
# A URDF holds no limits of acceleration or jerk. Unless they came from a joint_limits.yaml, those
# below are assumed, as is a velocity of 1.0: check them against the robot's data sheet.
"/**":
  ros__parameters:
    robot:
      file: "exported.urdf"
      base_link: base_link
      tip_link: tool0
      joint_names: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
      limits:
        lower: [-2.792526803190927, -1.9198621771937625, -2.356194490192345, -4.642575810304916, -1.7453292519943295,
          -4.642575810304916]
        upper: [2.792526803190927, 1.9198621771937625, 2.356194490192345, 4.642575810304916, 1.7453292519943295,
          4.642575810304916]
        velocity: [2.0943951023931953, 2.0943951023931953, 2.0943951023931953, 2.0943951023931953, 2.0943951023931953,
          2.0943951023931953]
        acceleration: [2.0, 2.0, 2.0, 2.0, 2.0, 2.0]
        jerk: [20.0, 20.0, 20.0, 20.0, 20.0, 20.0]
