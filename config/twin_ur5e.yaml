# Two UR5e that face each other, 1.2 m apart. The groups are left, right and both.
# The joints, efforts and masses are the maker's. The shapes are plain cylinders, the inertias are
# those of the cylinders, and the accelerations and jerks are assumed.
/**:
  ros__parameters:
    robot:
      file: twin_ur5e.urdf.xacro
      srdf: twin_ur5e.srdf.xacro
      limits:
        acceleration: [8.0]
        jerk: [80.0]
    planning:
      group_name: left
