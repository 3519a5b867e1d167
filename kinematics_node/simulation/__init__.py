"""Models, controllers and servos for the simulators, without ROS."""
