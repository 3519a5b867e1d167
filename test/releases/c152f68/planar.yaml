# Husty's 3-RRR platform (2019), with its unit taken as a centimetre, in metres.
# The home pose and the limits are assumed.
/**:
  ros__parameters:
    robot:
      name: planar_3rrr
      degrees: true
      planar:
        base: [0.0, 0.0, 0.16, 0.0, 0.09, 0.06]
        platform: [0.0, 0.0, 0.14, 0.0, 0.07, 0.1]
        legs: [RRR, RRR, RRR]
        actuated: [0, 0, 0]
        lengths: [0.1, 0.086602540378444, 0.17, 0.083666002653408, 0.13, 0.1]
      home:
        xyz: [-0.02, 0.11, 0.0]
      limits:
        velocity: [90.0]
        acceleration: [360.0]
        jerk: [3600.0]
