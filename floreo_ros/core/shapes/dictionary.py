"""The classes, as arrays with one entry a kind. The last kind is `unknown`."""

from __future__ import annotations

import numpy as np

from .. import geometry
from ..geometry import Array
from ..settings import UNKNOWN, ClassSettings, Config
from ..tracking import motion
from .outlines import Outlines
from .shape import Shape

SLIP_TIME = 0.3  # s. How soon tyres or a fin take out a sideways speed.
_SIZE_DRIFT = 0.02  # Of the class's spread, per 0.1 s: lets a better view mend a size that a poor one gave.


class Dictionary:
    def __init__(self, config: Config) -> None:
        classes = config.dictionary
        if not classes:
            raise ValueError("the dictionary has no class")
        self.shapes = [Shape(np.reshape(entry.vertices, (-1, 2)), entry.reflectivity) for entry in classes]
        self.outlines = Outlines(self.shapes, any(sensor.model == "lidar" for sensor in config.sensors))
        self.names = [entry.name for entry in classes] + [UNKNOWN]
        self.unknown = len(classes)

        def column(name: str, of_unknown: float) -> Array:
            return np.array([getattr(entry, name) for entry in classes] + [of_unknown])

        def moves(*ways: str) -> Array:
            return np.array([entry.motion in ways for entry in classes] + [False])

        self.length, self.width, self.radius = (
            np.array([getattr(shape, name) for shape in self.shapes] + [0.0]) for name in ("length", "width", "radius")
        )
        self.log_prior = np.append(np.log([entry.prior for entry in classes]), _log(config.shaper.unknown_prior))
        self.height, self.height_spread = column("height", 0.0), column("height_spread", 1.0)
        self.size_spread = np.maximum(np.column_stack([column("length_spread", 0), column("width_spread", 0)]), 1e-3)
        self.roughness, self.solid, self.slip = column("roughness", 0.0), column("solid", False), column("slip", 0.0)
        self.max_speed = column("max_speed", max(entry.max_speed for entry in classes))
        self.aligned, self.reverses = moves("forward", "reversible"), moves("reversible")
        self.walks = moves("walking")
        # The least turn after which a sensor sees the same outline: a quarter, a half or a whole one.
        self.period = np.array([_period(*pair) for pair in zip(self.shapes, classes, strict=True)] + [np.pi / 2])
        self.process_noise = np.zeros((len(self.names), motion.SIZE))
        self.process_noise[:-1, :6] = [entry.process_noise for entry in classes]
        self.process_noise[-1, motion.SPEED] = config.tracker.unknown_speed_noise
        self.process_noise[:, motion.SIDEWAYS] = np.where(
            self.aligned,
            self.slip * np.sqrt(2 * motion.NOISE_INTERVAL / SLIP_TIME),
            self.process_noise[:, motion.SPEED],
        )
        self.process_noise[:, motion.LENGTH :] = _SIZE_DRIFT * self.size_spread

    def grip(self, kind: Array, interval: float) -> Array:
        """The share of a sideways speed that is left after `interval` seconds."""
        return np.where(self.aligned[kind], np.exp(-max(interval, 0.0) / SLIP_TIME), 1.0)


def _log(prior: float) -> float:
    """A prior of zero stays finite, so that a track with no class still has a best hypothesis."""
    return float(np.log(prior)) if prior > 0 else -1e9


def _period(shape: Shape, entry: ClassSettings) -> float:
    samples = geometry.along_contour(shape.vertices, np.arange(64) / 64)[0]
    for angle in (np.pi / 2, np.pi):
        mismatch = geometry.contour_distance(shape.vertices, geometry.place(samples, 0, 0, angle))
        if np.sqrt(np.mean(mismatch**2)) <= 1.5 * entry.roughness + 1e-3 * shape.radius:
            # A class that follows its heading is not the same sideways, however round it is.
            return np.pi if entry.motion in ("forward", "reversible") else angle
    return 2 * np.pi
