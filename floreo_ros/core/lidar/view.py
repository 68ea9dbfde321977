"""What the sensor could see: how far its rays went, by bearing and elevation."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import minimum_filter1d

from ..geometry import Array, wrap

_BEARINGS = 1440
BEARING_STEP = 2 * np.pi / _BEARINGS
_ROWS = 256  # From 45° down to 45° up; a row is 0.22° at the horizon.
_LEAST_UP = 0.03  # Every lidar looks this far above level, though open sky does not show it.
_ACROSS = np.linspace(-1, 1, 5, dtype=np.float32)
_BAND_SAMPLES = np.linspace(0, 1, 8, dtype=np.float32)


class View:
    """A range image. A pixel with no return is NaN and says nothing: dark paint and the sky give none either.

    Offsets (complex) and heights are relative to `origin`, along the axes of the tracking frame.
    """

    def __init__(
        self, origin: Array, ranges: Array, beam_step: float, highest: float = np.inf, tilt: complex = 0j
    ) -> None:
        self.origin, self.position = origin, complex(origin[0], origin[1])
        self.planar = ranges.shape[1] == 1
        self.beam_step, self._highest, self._tilt = beam_step, highest, tilt
        self._ranges = ranges.ravel()

    @classmethod
    def spatial(cls, origin: Array, x: Array, y: Array, z: Array, distance: Array, tilt: complex) -> View:
        """tilt: the slope of the ground, which the sensor is taken to share."""
        ranges = np.full((_BEARINGS, _ROWS), np.nan, dtype=np.float32)
        rows = _row(z, distance)
        np.fmin.at(ranges.ravel(), (_column(np.arctan2(y, x)) * _ROWS + rows).astype(np.intp), distance)
        # The beams just below the horizon are those that meet the tops of things.
        filled = np.flatnonzero(np.isfinite(ranges[::8, _ROWS // 2 - 32 : _ROWS // 2 + 8]))
        gaps = np.diff(filled)[np.diff(filled // 40) == 0]
        typical = gaps[gaps <= 2 * np.median(gaps)].mean() if len(gaps) else 8.0
        # Not the very highest: beams do not start from one point, so near returns overstate their slope.
        slopes = (z[::13] - tilt.real * x[::13] - tilt.imag * y[::13]) / np.maximum(distance[::13], 5)
        highest = np.partition(slopes, rank := len(slopes) * 997 // 1000)[rank]
        return cls(origin, ranges, 1.1 * float(typical) / _ROWS, max(float(highest), _LEAST_UP), tilt)

    @classmethod
    def flat(
        cls, origin: Array, offsets: Array, misses: Array | None, yaw: float, opening: float
    ) -> tuple[View, float]:
        """The nearest return on each bearing, and the angle between rays.

        A scanner names the rays that met nothing. For other clouds, every empty bearing in the field of view is free.
        """
        rays = offsets if misses is None else np.concatenate([offsets, misses])
        bearing = np.angle(rays)
        gaps = np.diff(np.sort(bearing))
        gaps = gaps[gaps > 1e-5]
        step = min(float(np.median(gaps)), 0.05) if len(gaps) else BEARING_STEP
        nearest = np.full(_BEARINGS, np.inf, dtype=np.float32)
        np.minimum.at(nearest, _column(bearing), np.abs(rays).astype(np.float32))
        width = int(np.ceil((step if misses is not None else 2.5 * step) / BEARING_STEP / 2))
        ranges = np.where(nearest < np.inf, nearest, minimum_filter1d(nearest, 2 * width + 1, mode="wrap"))
        outside = np.abs(wrap((np.arange(_BEARINGS) + 0.5) * BEARING_STEP - np.pi - yaw)) > opening / 2
        ranges[np.isinf(ranges) & (outside | (misses is not None))] = np.nan
        return cls(origin, ranges[:, None], 0.0), step

    def ceiling(self, offsets: Array) -> Array:
        """The height of the highest beam at each place."""
        return self._highest * np.abs(offsets) + (offsets * np.conj(self._tilt)).real

    def reach(self, bearing: Array, distance: Array, low: Array, high: Array) -> Array:
        """How far the farthest ray went that is between the heights `low` and `high` at `distance`; NaN with none."""
        column = _column(bearing)
        if self.planar:
            return self._ranges.take(column)
        first, last = _row(low, distance), _row(high, distance)
        rows = (np.multiply.outer(_BAND_SAMPLES, (last - first).astype(np.float32)) + 0.5).astype(np.int32)
        return np.fmax.reduce(self._ranges.take(column * _ROWS + first + rows), axis=0)

    def clearance(self, places: Array, heights: Array, slack: float) -> Array:
        """How far past each point of the tracking frame all rays within `slack` metres of it went; NaN with none."""
        offset = (places - self.position).astype(np.complex64)
        distance = np.abs(offset)
        beside = np.clip(slack / (distance + 1e-3), 1.4 * BEARING_STEP, 0.5)
        columns = _column(np.angle(offset) + np.multiply.outer(_ACROSS, beside))
        if self.planar:
            return self._ranges.take(columns).min(axis=0) - distance
        spread = min(int(np.ceil(self.beam_step * _ROWS)), 12)
        row = np.clip(_row(heights - self.origin[2], distance), spread, _ROWS - 1 - spread)
        window = self._ranges.take(np.add.outer(np.arange(-spread, spread + 1, dtype=np.int32), columns * _ROWS + row))
        below, above = (np.fmin.reduce(half, axis=(0, 1)) for half in (window[: spread + 1], window[spread:]))
        return np.minimum(below, np.fmin(above, below)) - distance


def _column(bearing: Array) -> Array:
    """For bearings within a turn of zero."""
    column = ((bearing + 3 * np.pi) * (1 / BEARING_STEP)).astype(np.int32)
    return column - column // _BEARINGS * _BEARINGS


def _row(z: Array, distance: Array) -> Array:
    row = z / (distance + np.abs(z) + 1e-6)
    row *= _ROWS
    row += _ROWS // 2
    return row.clip(0, _ROWS - 1, out=row).astype(np.int32)
