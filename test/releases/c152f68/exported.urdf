<?xml version="1.0"?>
<robot name="puma560">
  <material name="rod">
    <color rgba="0.35 0.55 0.8 1.0" />
  </material>
  <link name="base_link">
    <visual>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.05903964322141804" length="0.12651352118875295" />
      </geometry>
      <material name="rod" />
    </visual>
    <inertial>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <mass value="1.3853970700962026" />
      <inertia ixx="0.003055113345909125" ixy="0.0" ixz="0.0" iyy="0.003055113345909125" iyz="0.0" izz="0.0024145250637023726" />
    </inertial>
  </link>
  <link name="joint_1_link">
    <visual>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.05903964322141804" length="0.12651352118875295" />
      </geometry>
      <material name="rod" />
    </visual>
    <visual>
      <origin xyz="0.0 0.0 0.335915" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.042171173729584316" length="0.67183" />
      </geometry>
      <material name="rod" />
    </visual>
    <inertial>
      <origin xyz="0.0 0.0 0.24535620006666242" rpy="0.0 0.0 0.0" />
      <mass value="5.138933567405264" />
      <inertia ixx="0.26008837300786763" ixy="0.0" ixz="0.0" iyy="0.26008837300786763" iyz="0.0" izz="0.005752184531812886" />
    </inertial>
  </link>
  <joint name="joint_1" type="revolute">
    <parent link="base_link" />
    <child link="joint_1_link" />
    <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit effort="107787.72817305019" velocity="2.0943951023931953" lower="-2.792526803190927" upper="2.792526803190927" />
    <dynamics damping="3358.4595637078305" />
  </joint>
  <link name="joint_2_link">
    <visual>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.05903964322141804" length="0.12651352118875295" />
      </geometry>
      <material name="rod" />
    </visual>
    <visual>
      <origin xyz="0.2159 0.0 0.0" rpy="1.5707963267948966 0.0 1.5707963267948966" />
      <geometry>
        <cylinder radius="0.042171173729584316" length="0.4318" />
      </geometry>
      <material name="rod" />
    </visual>
    <inertial>
      <origin xyz="0.1371435923808784 0.0 0.0" rpy="0.0 0.0 0.0" />
      <mass value="3.7978779946426693" />
      <inertia ixx="0.005200300905753311" ixy="0.0" ixz="0.0" iyy="0.08263251845801915" iyz="0.0" izz="0.0819919301758124" />
    </inertial>
  </link>
  <joint name="joint_2" type="revolute">
    <parent link="joint_1_link" />
    <child link="joint_2_link" />
    <origin xyz="0.0 0.0 0.67183" rpy="1.5707963267948966 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit effort="29565.819622276267" velocity="2.0943951023931953" lower="-1.9198621771937625" upper="1.9198621771937625" />
    <dynamics damping="921.2144216443456" />
  </joint>
  <link name="joint_3_link">
    <visual>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.05903964322141804" length="0.12651352118875295" />
      </geometry>
      <material name="rod" />
    </visual>
    <visual>
      <origin xyz="0.0 0.0 0.075025" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.042171173729584316" length="0.15005" />
      </geometry>
      <material name="rod" />
    </visual>
    <visual>
      <origin xyz="0.01015 0.0 0.15005" rpy="1.5707963267948966 0.0 1.5707963267948966" />
      <geometry>
        <cylinder radius="0.042171173729584316" length="0.0203" />
      </geometry>
      <material name="rod" />
    </visual>
    <inertial>
      <origin xyz="0.0004925576668537067 0.0 0.03419304808126419" rpy="0.0 0.0 0.0" />
      <mass value="2.337148171292336" />
      <inertia ixx="0.009641457091069568" ixy="0.0" ixz="-0.00013337223491380573" iyy="0.009606044053177373" iyz="0.0" izz="0.0032254128614272615" />
    </inertial>
  </link>
  <joint name="joint_3" type="revolute">
    <parent link="joint_2_link" />
    <child link="joint_3_link" />
    <origin xyz="0.4318 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit effort="7642.475761522496" velocity="2.0943951023931953" lower="-2.356194490192345" upper="2.356194490192345" />
    <dynamics damping="238.1249354331223" />
  </joint>
  <link name="joint_4_link">
    <visual>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.05903964322141804" length="0.12651352118875295" />
      </geometry>
      <material name="rod" />
    </visual>
    <visual>
      <origin xyz="0.0 0.0 0.2159" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.042171173729584316" length="0.4318" />
      </geometry>
      <material name="rod" />
    </visual>
    <inertial>
      <origin xyz="0.0 0.0 0.1371435923808784" rpy="0.0 0.0 0.0" />
      <mass value="3.7978779946426693" />
      <inertia ixx="0.08263251845801915" ixy="0.0" ixz="0.0" iyy="0.08263251845801915" iyz="0.0" izz="0.004559712623546559" />
    </inertial>
  </link>
  <joint name="joint_4" type="revolute">
    <parent link="joint_3_link" />
    <child link="joint_4_link" />
    <origin xyz="0.0203 0.0 0.15005" rpy="-1.5707963267948966 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit effort="3558.14813857775" velocity="2.0943951023931953" lower="-4.642575810304916" upper="4.642575810304916" />
    <dynamics damping="110.86509427038331" />
  </joint>
  <link name="joint_5_link">
    <visual>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.05903964322141804" length="0.12651352118875295" />
      </geometry>
      <material name="rod" />
    </visual>
    <inertial>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <mass value="1.3853970700962026" />
      <inertia ixx="0.003055113345909125" ixy="0.0" ixz="0.0" iyy="0.003055113345909125" iyz="0.0" izz="0.0024145250637023726" />
    </inertial>
  </link>
  <joint name="joint_5" type="revolute">
    <parent link="joint_4_link" />
    <child link="joint_5_link" />
    <origin xyz="0.0 0.0 0.4318" rpy="1.5707963267948966 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit effort="245.26009506557017" velocity="2.0943951023931953" lower="-1.7453292519943295" upper="1.7453292519943295" />
    <dynamics damping="7.641835724994916" />
  </joint>
  <link name="joint_6_link">
    <visual>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <geometry>
        <cylinder radius="0.05903964322141804" length="0.12651352118875295" />
      </geometry>
      <material name="rod" />
    </visual>
    <inertial>
      <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
      <mass value="1.3853970700962026" />
      <inertia ixx="0.003055113345909125" ixy="0.0" ixz="0.0" iyy="0.003055113345909125" iyz="0.0" izz="0.0024145250637023726" />
    </inertial>
  </link>
  <joint name="joint_6" type="revolute">
    <parent link="joint_5_link" />
    <child link="joint_6_link" />
    <origin xyz="0.0 0.0 0.0" rpy="-1.5707963267948966 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit effort="122.63004753278508" velocity="2.0943951023931953" lower="-4.642575810304916" upper="4.642575810304916" />
    <dynamics damping="3.820917862497458" />
  </joint>
  <link name="tool0" />
  <joint name="tool0_mount" type="fixed">
    <parent link="joint_6_link" />
    <child link="tool0" />
    <origin xyz="0.0 0.0 0.0" rpy="0.0 0.0 0.0" />
  </joint>
</robot>
