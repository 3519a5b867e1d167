<?xml version="1.0"?>
<robot name="twin_ur5e" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- A link that is one cylinder along z, or along x with a pitch of a quarter turn. -->
  <xacro:macro name="tube" params="name mass radius length xyz pitch:=0">
    <link name="${name}">
      <inertial>
        <origin xyz="${xyz}" rpy="0 ${pitch} 0"/>
        <mass value="${mass}"/>
        <xacro:property name="across" value="${mass * (3 * radius**2 + length**2) / 12}"/>
        <inertia ixx="${across}" iyy="${across}" izz="${mass * radius**2 / 2}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <collision>
        <origin xyz="${xyz}" rpy="0 ${pitch} 0"/>
        <geometry><cylinder radius="${radius}" length="${length}"/></geometry>
      </collision>
    </link>
  </xacro:macro>

  <xacro:macro name="hinge" params="side name parent child xyz roll effort range:=${2 * pi}">
    <joint name="${side}_${name}_joint" type="revolute">
      <parent link="${side}_${parent}"/>
      <child link="${side}_${child}"/>
      <origin xyz="${xyz}" rpy="${roll} 0 0"/>
      <axis xyz="0 0 1"/>
      <limit lower="${-range}" upper="${range}" effort="${effort}" velocity="${pi}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="arm" params="side x yaw">
    <joint name="${side}_mount" type="fixed">
      <parent link="cell"/>
      <child link="${side}_base"/>
      <origin xyz="${x} 0 0" rpy="0 0 ${yaw}"/>
    </joint>
    <xacro:tube name="${side}_base" mass="4.0" radius="0.075" length="0.1" xyz="0 0 0.05"/>
    <xacro:tube name="${side}_shoulder" mass="3.761" radius="0.06" length="0.13" xyz="0 0 0.005"/>
    <xacro:tube name="${side}_upper_arm" mass="8.058" radius="0.058" length="0.54" xyz="-0.2125 0 0.138" pitch="${pi / 2}"/>
    <xacro:tube name="${side}_forearm" mass="2.846" radius="0.045" length="0.48" xyz="-0.19 0 0.007" pitch="${pi / 2}"/>
    <xacro:tube name="${side}_wrist_1" mass="1.37" radius="0.04" length="0.12" xyz="0 0 -0.015"/>
    <xacro:tube name="${side}_wrist_2" mass="1.3" radius="0.04" length="0.1" xyz="0 0 -0.005"/>
    <xacro:tube name="${side}_wrist_3" mass="0.365" radius="0.038" length="0.05" xyz="0 0 -0.025"/>
    <xacro:hinge side="${side}" name="shoulder_pan" parent="base" child="shoulder" xyz="0 0 0.1625" roll="0" effort="150"/>
    <xacro:hinge side="${side}" name="shoulder_lift" parent="shoulder" child="upper_arm" xyz="0 0 0" roll="${pi / 2}" effort="150"/>
    <xacro:hinge side="${side}" name="elbow" parent="upper_arm" child="forearm" xyz="-0.425 0 0" roll="0" effort="150" range="${pi}"/>
    <xacro:hinge side="${side}" name="wrist_1" parent="forearm" child="wrist_1" xyz="-0.3922 0 0.1333" roll="0" effort="28"/>
    <xacro:hinge side="${side}" name="wrist_2" parent="wrist_1" child="wrist_2" xyz="0 -0.0997 0" roll="${pi / 2}" effort="28"/>
    <xacro:hinge side="${side}" name="wrist_3" parent="wrist_2" child="wrist_3" xyz="0 0.0996 0" roll="${-pi / 2}" effort="28"/>
    <link name="${side}_tool0"/>
    <joint name="${side}_flange" type="fixed">
      <parent link="${side}_wrist_3"/>
      <child link="${side}_tool0"/>
    </joint>
  </xacro:macro>

  <link name="cell"/>
  <xacro:arm side="left" x="-0.6" yaw="${pi}"/>
  <xacro:arm side="right" x="0.6" yaw="0"/>
</robot>
