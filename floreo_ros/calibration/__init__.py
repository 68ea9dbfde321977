"""What the scans show of a sensor's mounting, timing and odometry. Arrays in, measurements out.

`messages/lookout.py` warns by these measurements while tracking, and `bags/setup/` turns them into parameters.
"""
