"""The `lidar` model: a sensor that sees the side of each thing that faces it."""
