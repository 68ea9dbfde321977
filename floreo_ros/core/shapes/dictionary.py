"""The classes, as arrays with one entry a kind. The last kind is `unknown`."""

from __future__ import annotations

import numpy as np

from .. import geometry
from ..geometry import Array
from ..settings import UNKNOWN, Config
from .outlines import Outlines
from .shape import Shape
from .symmetry import period_of

_SIZE_CORRELATION = 0.7  # The wider members of a class are the longer ones.
_SIZE_LIMIT = 2.8  # Standard deviations of the class. With more room, an outline creeps over its neighbour.


class Dictionary:
    def __init__(self, config: Config) -> None:
        classes = config.dictionary
        if not classes:
            raise ValueError("the dictionary has no class")
        self.shapes = [Shape(np.reshape(entry.vertices, (-1, 2)), entry.reflectivity) for entry in classes]
        self.outlines = Outlines(self.shapes)
        self.vertices = np.concatenate([geometry.as_complex(shape.vertices) for shape in self.shapes])  # Of all.
        self.vertex_count = np.array([len(shape.vertices) for shape in self.shapes] + [0])
        self.first_vertex = self.vertex_count.cumsum() - self.vertex_count
        self.names = [entry.name for entry in classes] + [UNKNOWN]
        self.unknown = len(classes)

        def column(name: str, of_unknown: float) -> Array:
            return np.array([getattr(entry, name) for entry in classes] + [of_unknown])

        def moves(*ways: str) -> Array:
            return np.array([entry.motion in ways for entry in classes] + [False])

        self.length, self.width, self.radius = (
            np.array([getattr(shape, name) for shape in self.shapes] + [0.0]) for name in ("length", "width", "radius")
        )
        self.size = np.column_stack([self.length, self.width])
        self.log_prior = np.append(np.log([entry.prior for entry in classes]), _log(config.shaper.unknown_prior))
        self.possible = np.append(np.ones(len(classes), dtype=bool), config.shaper.unknown_prior > 0)
        self.height_spread, self.slip = column("height_spread", 1.0), column("slip", 0.0)
        self.roughness = column("roughness", 0.0)
        self.size_spread = np.maximum(np.column_stack([column("length_spread", 0), column("width_spread", 0)]), 1e-3)
        correlation = np.array([[1, _SIZE_CORRELATION], [_SIZE_CORRELATION, 1]])
        self.size_covariance = correlation * self.size_spread[:, :, None] * self.size_spread[:, None, :]
        self.size_information = np.linalg.inv(self.size_covariance)
        # (2, kinds, 2): the least and the greatest scales of length and width.
        self.scale_limits = np.maximum(1 + np.multiply.outer((-_SIZE_LIMIT, _SIZE_LIMIT), self.size_spread), 0.3)
        self.max_speed = column("max_speed", max(entry.max_speed for entry in classes))
        self.aligned, self.reverses = moves("forward", "reversible"), moves("reversible")
        self.walks = moves("walking")
        self.varied = column("varied", False) & ~self.walks
        self.has_parts = np.array([bool(entry.parts) for entry in classes] + [False])
        self.alike = ~self.varied & ~self.walks
        # How near two poses of a class must lie to be one. Those of an exact shape may be a row of its legs apart.
        self.same_place = np.minimum(4 * self.roughness + 4 * self.size_spread[:, 0] * self.radius, self.radius)
        self.same_place = np.where(self.alike, np.maximum(self.same_place, 0.15 * self.radius), self.radius)
        # The least turn after which a sensor sees the same object: a quarter, a half or a whole one.
        self.period = np.array([period_of(*pair) for pair in zip(self.shapes, classes, strict=True)] + [np.pi / 2])
        of_unknown = (0, 0, 0, config.tracker.unknown_speed_noise, 0, 0)
        self.process_noise = np.array([entry.process_noise for entry in classes] + [of_unknown])


def _log(prior: float) -> float:
    """A prior of zero stays finite, so that a track with no class still has a best hypothesis."""
    return float(np.log(prior)) if prior > 0 else -1e9
