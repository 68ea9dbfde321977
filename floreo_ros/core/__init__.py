"""Tracking and classification on numpy arrays. Nothing here imports ROS, a bag reader or a plotting library."""

from .likelihood import contour_log_likelihood, surface_log_likelihood
from .objects import TrackedObject
from .pipeline import Pipeline
from .scan import Scan
from .shape import Shape

__all__ = ["Pipeline", "Scan", "Shape", "TrackedObject", "contour_log_likelihood", "surface_log_likelihood"]
