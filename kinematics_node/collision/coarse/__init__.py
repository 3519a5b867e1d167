"""A coarse model of the robot, which decides most checks without its meshes."""
