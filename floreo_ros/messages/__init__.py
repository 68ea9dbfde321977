"""ROS messages to and from arrays and objects. It takes the message classes of rclpy and of rosbags alike."""
