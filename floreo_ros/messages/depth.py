"""A depth image and its CameraInfo to points in the optical frame, by REP 104 and REP 118."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.geometry import Array
from ..core.settings import SensorSettings
from .decoding import MessageError, Reading, check_count

CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
ENCODINGS = {"16UC1": "u2", "32FC1": "f4"}  # Millimetres and metres.
_ALSO_READ = {"mono16": "u2"}  # Some drivers call their depth so. More often it is infrared.
_RADIAL_MODELS = ("plumb_bob", "rational_polynomial")
_UNDISTORTION_STEPS = 20


def info_topic(sensor: SensorSettings, image_topic: str) -> str:
    space, slash, _ = image_topic.rpartition("/")
    return sensor.info_topic or f"{space}{slash}camera_info"


@dataclass(frozen=True)
class Camera:
    """In pixels of the whole sensor. window: left, top, width and height of the part that an image shows.

    distortion: k1, k2, p1, p2, k3, k4, k5, k6, or none.
    """

    focal: tuple[float, float]
    centre: tuple[float, float]
    window: tuple[int, int, int, int]
    distortion: tuple[float, ...]

    @classmethod
    def of(cls, info: Any, image_topic: str) -> Camera:
        """As in image_pipeline, an image is rectified if its topic's name says so. Raises MessageError."""
        raw, projection, distortion = (
            np.asarray(getattr(info, name if hasattr(info, name) else name.upper()), dtype=float) for name in "kpd"
        )
        is_rectified = "rect" in image_topic.rpartition("/")[2]
        matrix = projection.reshape(3, 4) if projection[0] and (is_rectified or not raw[0]) else raw.reshape(3, 3)
        if not (np.isfinite([*matrix.ravel(), *distortion]).all() and matrix[0, 0] > 0 and matrix[1, 1] > 0):
            raise MessageError("the CameraInfo has no usable focal length, so the camera is not calibrated")
        distorts = not is_rectified and distortion.any()
        if distorts and info.distortion_model not in _RADIAL_MODELS:
            raise MessageError(f"the distortion model '{info.distortion_model}' is not known; rectify the image")
        roi = info.roi
        return cls(
            focal=(matrix[0, 0], matrix[1, 1]),
            centre=(matrix[0, 2], matrix[1, 2]),
            window=(roi.x_offset, roi.y_offset, roi.width or info.width, roi.height or info.height),
            distortion=(*distortion, *[0.0] * 8)[:8] if distorts else (),
        )


def pixels(image: Any, data: Any) -> Array:
    """(height, width), over `data`. Raises MessageError where they do not fit in it."""
    kind = (ENCODINGS | _ALSO_READ).get(image.encoding)
    if kind is None:
        raise MessageError(f"the image's encoding '{image.encoding}' is no depth; that is {' or '.join(ENCODINGS)}")
    dtype = np.dtype((">" if image.is_bigendian else "<") + kind)
    height, width, step = int(image.height), int(image.width), int(image.step)
    if step < width * dtype.itemsize or len(data) != height * step:
        raise MessageError(f"the image is {height} x {width} pixels in rows of {step} bytes, but has {len(data)} bytes")
    return np.ndarray((height, width), dtype, data, 0, (step, dtype.itemsize))


def decode_image(image: Any, camera: Camera, max_points: int) -> Reading:
    check_count(int(image.height) * int(image.width), max_points)
    if not len(image.data) and not image.height * image.width:
        return Reading(np.empty((3, 0)))
    values = pixels(image, image.data)
    in_millimetres, depth = values.dtype.kind == "u", values.astype(np.float32).ravel()
    rays = _rays(camera, *values.shape)
    real = (depth > 0) & (depth < (np.iinfo(np.uint16).max if in_millimetres else 1e12)) & np.isfinite(rays[0])
    return Reading(rays.compress(real, axis=1) * (depth[real] / (1000 if in_millimetres else 1)), used=real)


@lru_cache(maxsize=8)
def _rays(camera: Camera, height: int, width: int) -> Array:
    """(3, height x width), with a z of 1. An image that is smaller than its window has been binned."""
    left, top, across, down = camera.window
    columns = left + (np.arange(width) + 0.5) * (across or width) / width - 0.5
    rows = top + (np.arange(height) + 0.5) * (down or height) / height - 0.5
    x, y = (columns - camera.centre[0]) / camera.focal[0], (rows - camera.centre[1]) / camera.focal[1]
    places = (x + 1j * y[:, None]).ravel()
    if camera.distortion:
        places = _undistorted(places, camera.distortion, 1 / camera.focal[0])
    return np.stack([places.real, places.imag, np.ones(len(places))]).astype(np.float32)


def _undistorted(seen: Array, distortion: tuple[float, ...], tolerance: float) -> Array:
    """Inverts the Brown-Conrady model by fixed-point iteration. seen: complex. NaN where that does not settle."""
    k1, k2, p1, p2, k3, k4, k5, k6 = distortion
    places = before = seen
    with np.errstate(all="ignore"):
        for _ in range(_UNDISTORTION_STEPS):
            square = np.abs(places) ** 2
            radial = np.polyval([k3, k2, k1, 1], square) / np.polyval([k6, k5, k4, 1], square)
            tangential = 2 * complex(p2, p1) * square + complex(p2, -p1) * places**2
            before, places = places, (seen - tangential) / radial
        return np.where(np.abs(places - before) < tolerance, places, np.nan)
