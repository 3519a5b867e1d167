<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="length" default="0.4"/>
  <xacro:macro name="segment" params="name parent">
    <link name="${name}"/>
    <joint name="${name}_joint" type="revolute">
      <parent link="${parent}"/><child link="${name}"/>
      <origin xyz="$(arg length) 0 0" rpy="${pi / 2} 0 0"/><axis xyz="0 0 1"/>
      <limit lower="-2" upper="2" velocity="1.5" effort="10"/>
    </joint>
  </xacro:macro>
  <link name="base_link"/>
  <xacro:segment name="upper" parent="base_link"/>
  <xacro:segment name="lower" parent="upper"/>
</robot>
