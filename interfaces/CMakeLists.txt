cmake_minimum_required(VERSION 3.16)
project(kinematics_node_interfaces)

set(uses action_msgs std_msgs geometry_msgs sensor_msgs trajectory_msgs)
foreach(package ament_cmake rosidl_default_generators ${uses})
  find_package(${package} REQUIRED)
endforeach()

# A type comes after those that it uses, as a unity build needs.
rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Posture.msg msg/Postures.msg msg/Waypoint.msg
  srv/PlanPath.srv srv/SolveFK.srv srv/SolveIK.srv
  action/FollowPath.action action/MoveToJoints.action action/MoveToPose.action
  DEPENDENCIES ${uses})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
