"""The ROS 2 nodes. They only translate between messages and the library."""
