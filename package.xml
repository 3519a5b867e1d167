<?xml version="1.0"?>
<package format="3">
  <name>kinematics_node</name>
  <version>0.3.0</version>
  <description>Every inverse kinematics solution, as a library and a ROS 2 node</description>
  <maintainer email="maintainers@example.com">The kinematics_node maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>action_msgs</exec_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>shape_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <exec_depend>xacro</exec_depend>

  <!-- The node runs without these, and then lacks the services or frames that need them. -->
  <exec_depend>control_msgs</exec_depend>
  <exec_depend>kinematics_node_interfaces</exec_depend>
  <exec_depend>moveit_msgs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>

  <!-- Gazebo and RViz are large, and only gazebo.launch.py and rviz:=true need them. Set these
       variables to have rosdep install them. -->
  <exec_depend condition="$KINEMATICS_NODE_GAZEBO == 1">ros_gz_bridge</exec_depend>
  <exec_depend condition="$KINEMATICS_NODE_GAZEBO == 1">ros_gz_sim</exec_depend>
  <exec_depend condition="$KINEMATICS_NODE_RVIZ == 1">robot_state_publisher</exec_depend>
  <exec_depend condition="$KINEMATICS_NODE_RVIZ == 1">rviz2</exec_depend>

  <!-- Python's ruckig comes from pip, as do the extras mujoco, dask and view. -->
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numba</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-sympy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>tf_transformations</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
