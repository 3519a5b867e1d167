# The ABB IRB 2400, with the lengths, ranges and speeds of ROS-Industrial's description, in metres.
# The accelerations and jerks are assumed.
/**:
  ros__parameters:
    robot:
      name: abb_irb2400
      degrees: true
      dh:
        a: [0.1, 0.705, 0.135, 0.0, 0.0, 0.0]
        alpha: [-90.0, 0.0, -90.0, 90.0, -90.0, 0.0]
        d: [0.615, 0.0, 0.0, 0.755, 0.0, 0.085]
        theta: [0.0, -90.0, 0.0, 0.0, 0.0, 180.0]
      named:
        home: [0.0, 0.0, 0.0, 0.0, 90.0, 0.0]
      limits:
        lower: [-180.0, -100.0, -60.0, -200.0, -120.0, -400.0]
        upper: [180.0, 110.0, 65.0, 200.0, 120.0, 400.0]
        velocity: [150.0, 150.0, 150.0, 360.0, 360.0, 450.0]
        acceleration: [300.0, 300.0, 300.0, 720.0, 720.0, 900.0]
        jerk: [3000.0, 3000.0, 3000.0, 7200.0, 7200.0, 9000.0]
