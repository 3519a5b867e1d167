/**:
  ros__parameters:
    robot:
      file: puma560
      length_unit: mm
      tool: {xyz: [0, 0, 120]}
    target: {approximate: true}
    selection: {max_travel: [2.0], locked_joints: [joint_6]}
    motion: {goal_tolerance: 0.01, controller: arm_controller}
    planning:
      scene_file: scene.yaml
      objects:
        post: {box: [0.05, 0.05, 0.6], xyz: [0.5, 0.4, 0.3]}
