# The Griffis-Duffy platform from which the A-pair comes (Robinson 2008, section 3.1.2). Each leg
# joins a corner of one triangle to the middle of a side of the other. With every leg as long as the
# triangles are high, it screws up and down freely: it is for study, and cannot be driven there.
/**:
  ros__parameters:
    robot:
      name: griffis_duffy
      joint_names: [leg_1, leg_2, leg_3, leg_4, leg_5, leg_6]
      stewart:
        base: [
          -1.0, 0.0, 0.0,
          0.0, 0.0, 0.0,
          1.0, 0.0, 0.0,
          0.5, 0.8660254037844386, 0.0,
          0.0, 1.7320508075688772, 0.0,
          -0.5, 0.8660254037844386, 0.0]
        platform: [
          0.5, 0.8660254037844386, 0.0,
          0.0, 1.7320508075688772, 0.0,
          -0.5, 0.8660254037844386, 0.0,
          -1.0, 0.0, 0.0,
          0.0, 0.0, 0.0,
          1.0, 0.0, 0.0]
      home:  # a quarter turn along that screw
        xyz: [0.5773502691896257, 0.5773502691896257, 1.1547005383792515]
        rpy: [0.0, 0.0, 1.5707963267948966]
