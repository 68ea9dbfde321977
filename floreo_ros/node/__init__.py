"""The lifecycle node and its helpers: the only place that imports rclpy."""
