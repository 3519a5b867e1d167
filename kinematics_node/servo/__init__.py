"""The next set point, from a pose, a twist or joint velocities."""
