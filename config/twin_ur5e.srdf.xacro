<?xml version="1.0"?>
<robot name="twin_ur5e" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="state" params="side name lift elbow wrist_1 wrist_2">
    <group_state name="${name}" group="${side}">
      <joint name="${side}_shoulder_pan_joint" value="0"/>
      <joint name="${side}_shoulder_lift_joint" value="${radians(lift)}"/>
      <joint name="${side}_elbow_joint" value="${radians(elbow)}"/>
      <joint name="${side}_wrist_1_joint" value="${radians(wrist_1)}"/>
      <joint name="${side}_wrist_2_joint" value="${radians(wrist_2)}"/>
      <joint name="${side}_wrist_3_joint" value="0"/>
    </group_state>
  </xacro:macro>

  <xacro:macro name="adjacent" params="side a b">
    <disable_collisions link1="${side}_${a}" link2="${side}_${b}" reason="Adjacent"/>
  </xacro:macro>

  <xacro:macro name="arm" params="side">
    <group name="${side}"><chain base_link="cell" tip_link="${side}_tool0"/></group>
    <xacro:state side="${side}" name="home" lift="-110" elbow="110" wrist_1="-90" wrist_2="-90"/>
    <xacro:state side="${side}" name="upright" lift="-90" elbow="30" wrist_1="-60" wrist_2="-90"/>
    <xacro:adjacent side="${side}" a="base" b="shoulder"/>
    <xacro:adjacent side="${side}" a="shoulder" b="upper_arm"/>
    <xacro:adjacent side="${side}" a="upper_arm" b="forearm"/>
    <xacro:adjacent side="${side}" a="forearm" b="wrist_1"/>
    <xacro:adjacent side="${side}" a="wrist_1" b="wrist_2"/>
    <xacro:adjacent side="${side}" a="wrist_2" b="wrist_3"/>
  </xacro:macro>

  <xacro:arm side="left"/>
  <xacro:arm side="right"/>
  <group name="both">
    <group name="left"/>
    <group name="right"/>
  </group>
</robot>
