"""Immutable robots, their forward kinematics, and the results that solvers return."""
