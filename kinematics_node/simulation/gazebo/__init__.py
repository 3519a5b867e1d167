"""Gazebo: the model that it gets, its programs, and the way to talk to it."""
