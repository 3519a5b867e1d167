"""MoveIt's planning scene, read and written."""
