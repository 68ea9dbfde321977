"""A scan made ready: floor, range image, segments and the memory of scenery. Nothing here knows a track."""
