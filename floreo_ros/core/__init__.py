"""Tracking and classification on numpy arrays. Nothing here imports ROS, a bag reader or a plotting library."""

from .objects import TrackedObject
from .pipeline import Pipeline
from .sensing.occupancy import OccupancyMap, PlacedMap
from .sensing.scan import Scan
from .shapes.likelihood import contour_log_likelihood, surface_log_likelihood
from .shapes.shape import Shape

__all__ = [
    "OccupancyMap",
    "Pipeline",
    "PlacedMap",
    "Scan",
    "Shape",
    "TrackedObject",
    "contour_log_likelihood",
    "surface_log_likelihood",
]
