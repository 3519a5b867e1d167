# A chain of six A-pairs (Robinson 2008, section 5.2.2), with its unit taken as a decimetre, in
# metres. An A-pair repeats after two turns. The thesis gives no limits: ours are assumed.
/**:
  ros__parameters:
    robot:
      name: robinson_6a
      degrees: true
      dh:
        joints: AAAAAA
        rho: [0.1]
        a: [0.3, 0.1, 0.05, 0.4, 0.075, -0.2]
        alpha: [
          36.869897645844, 126.869897645844, 112.6198649480404, 143.130102354156, 90.0, 36.869897645844]
        d: [0.0, 0.0666666666666667, 0.3, 0.2, 0.0333333333333333, 0.1]
      limits:
        lower: [-360.0]
        upper: [360.0]
        velocity: [60.0]
        acceleration: [180.0]
        jerk: [1800.0]
