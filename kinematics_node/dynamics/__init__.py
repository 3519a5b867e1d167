"""The efforts that a motion asks of the joints, and the motion of the tool."""
