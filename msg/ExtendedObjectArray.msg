# The objects after one scan.

std_msgs/Header header    # stamp: the scan's. frame_id: the tracking frame.
ExtendedObject[] objects  # In the order of their ids; may be empty.
