"""Cartesian paths: lines and arcs, the joint configurations along them, and their timing."""
