"""A scan made ready: transforms, floor, range image, segments and the memory of scenery. Nothing here knows a track."""
