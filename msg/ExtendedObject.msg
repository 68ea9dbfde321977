# One tracked object. "Header frame" is the frame of the array that holds it.
# "Object frame" lies at the pose: x forward, y left.

uint8 HEADING_UNKNOWN=0    # The heading says nothing.
uint8 HEADING_AXIS_ONLY=1  # Front and back are not told apart yet.
uint8 HEADING_KNOWN=2      # The heading points to the front.

uint64 id                                # From 1; never reused while the node lives.
float32 existence_probability            # 0 to 1.
string label                             # The most probable class, or "unknown".
ClassProbability[] classes               # Every class and "unknown", most probable first; sums to 1.
geometry_msgs/Polygon polygon            # m, header frame; counter-clockwise, not closed; z is the object's base.
float32 length                           # m, along the heading.
float32 width                            # m, across the heading.
float32 height                           # m, above the base; 0 where the sensor cannot tell.
geometry_msgs/PoseWithCovariance pose    # m and rad, header frame: area centroid at the base, and heading.
geometry_msgs/TwistWithCovariance twist  # m/s and rad/s, object frame: linear.x speed, linear.y sideways, angular.z turn rate.
geometry_msgs/AccelWithCovariance accel  # m/s^2, object frame: linear.x is the rate of change of speed.
uint8 heading_status                     # One of the HEADING constants.
bool is_stationary                       # It stands still; twist.linear and accel are then zero.
uint32 point_count                       # Points in this scan; 0 while coasting.
builtin_interfaces/Time first_seen       # Stamp of its first scan.
builtin_interfaces/Time last_seen        # Stamp of the last scan with a point on it.
