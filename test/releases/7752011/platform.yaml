# A Stewart platform of the usual symmetric build, in metres. Dimensions and limits are assumed.
/**:
  ros__parameters:
    robot:
      name: hexapod
      joint_names: [leg_1, leg_2, leg_3, leg_4, leg_5, leg_6]
      stewart:
        base: [
          0.482963, -0.12941, 0.0,
          0.482963, 0.12941, 0.0,
          -0.12941, 0.482963, 0.0,
          -0.353553, 0.353553, 0.0,
          -0.353553, -0.353553, 0.0,
          -0.12941, -0.482963, 0.0]
        platform: [
          0.212132, -0.212132, 0.0,
          0.212132, 0.212132, 0.0,
          0.077646, 0.289778, 0.0,
          -0.289778, 0.077646, 0.0,
          -0.289778, -0.077646, 0.0,
          0.077646, -0.289778, 0.0]
      home:
        xyz: [0.0, 0.0, 0.55]
      limits:
        lower: [0.45]
        upper: [0.9]
        velocity: [0.25]
        acceleration: [1.0]
        jerk: [10.0]
