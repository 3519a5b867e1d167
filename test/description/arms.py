"""A small six-joint arm as URDF text, and parts to add to it."""

_Y, _Z = "0 1 0", "0 0 1"


def turning(name, parent, child, more="", xyz="0 0 0.1", axis="0 0 1"):
    return f"""<link name="{child}"/><joint name="{name}" type="revolute">
      <parent link="{parent}"/><child link="{child}"/><origin xyz="{xyz}" rpy="0 0 0"/>
      <axis xyz="{axis}"/><limit lower="-3" upper="3" velocity="2" effort="50"/>{more}</joint>"""


def fixed(parent, child, xyz="0 0 0.05"):
    return f"""<link name="{child}"/><joint name="to_{child}" type="fixed">
      <parent link="{parent}"/><child link="{child}"/><origin xyz="{xyz}"/></joint>"""


_JOINTS = "".join(
    turning(f"j{i + 1}", f"l{i}" if i else "base_link", f"l{i + 1}", "", f"0 0 {z}", axis)
    for i, (z, axis) in enumerate(
        zip([0.2, 0.1, 0.4, 0.2, 0.2, 0.1], [_Z, _Y, _Y, _Z, _Y, _Z], strict=True)
    )
)
ARM = f'<robot name="small"><link name="base_link"/>{_JOINTS}</robot>'
JAW = turning("gripper", "l6", "moving_part")
TWO_FINGERS = turning("a", "hand", "left") + turning("b", "hand", "right", '<mimic joint="a"/>')
SRDF = """<robot name="small">
  <group name="arm"><chain base_link="base_link" tip_link="flange"/></group>
  <group name="hand"><link name="left"/><link name="right"/></group>
  <group name="everything"><group name="arm"/><group name="hand"/><group name="everything"/></group>
  <end_effector name="hand" parent_link="flange" group="hand"/>
  <virtual_joint name="wheels" type="floating" parent_frame="map" child_link="base_link"/>
  <disable_collisions link1="l1" link2="l2" reason="Adjacent"/>
</robot>"""


def with_more(*parts):
    return ARM.replace("</robot>", "".join(parts) + "</robot>")
