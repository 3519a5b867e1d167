robot:
  file: arm.xacro
  limits: {file: joint_limits.yaml}
  tool: {xyz: [0, 0, 0.1]}
