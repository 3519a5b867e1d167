"""`kinematics view`: a robot and all its solutions, in the browser."""
