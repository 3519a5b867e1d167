# A pose on a path. The tip goes there in a straight line, or if `arc` is set, on a circle.

geometry_msgs/Pose pose
bool arc
geometry_msgs/Point via   # a point of that circle, between its ends
