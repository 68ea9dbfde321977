"""Bags and JSON Lines, read and written with no ROS installed."""
