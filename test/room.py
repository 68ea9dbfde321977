"""A robot in a ray-cast room, and the messages that one driver or another would make of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from recordings import START, cloud, header, laser, make, transform
from robots import link, rigid

NOISE = 0.008
LASER, CAMERA = ("laser", rigid(shift=(0, 0, 0.2))), ("camera", rigid((-90, 0, -90), (0, 0, 0.6)))
WITH_SPEED = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("velocity", "<f4")])


def box(centre, length, width, turn=0.0):
    corner = complex(length, width) / 2
    return centre + np.exp(1j * turn) * np.array([corner, -corner.conjugate(), -corner, corner.conjugate()])


def disc(centre, radius):
    return centre + radius * np.exp(2j * np.pi * np.arange(12) / 12)


WALLS = [
    np.array([-7 - 5j, 4 - 6j, 8 - 1j, 7 + 5j, -2 + 6j, -8 + 3j]),
    box(5 + 2.5j, 1.6, 1.1, 0.3),
    box(-5 - 2j, 1, 2),
]
LEGS = [box(corner, 0.05, 0.05) for corner in box(0.5 + 4.5j, 0.9, 0.6, 0.2)]  # Of a cart that stands.


def cast(outlines, origins, bearings):
    """The range of each ray, in the plane."""
    first = np.concatenate(outlines)[:, None]
    edge, way = np.concatenate([np.roll(each, -1) for each in outlines])[:, None] - first, np.exp(1j * bearings)
    with np.errstate(all="ignore"):
        ranges = ((first - origins) * np.conj(edge)).imag / (way * np.conj(edge)).imag
        along = ((origins + ranges * way - first) / edge).real
        return np.where((ranges > 0) & (along >= 0) & (along <= 1), ranges, np.inf).min(axis=0)


def circling(time):
    """Place (complex) and heading."""
    return 2.2 * np.exp(0.35j * time), 0.35 * time + np.pi / 2


def swerving(time):
    place, heading = circling(time)
    return place, heading + 0.2 * np.sin(3 * time)


def standing(time):
    return 0j + 0 * time, 0.0 * time


def slipping(path, share):
    """An odometry that overstates every turn."""
    times = np.arange(-1, 60, 0.01)
    places, headings = path(times)
    error = share * (headings - path(0.0)[1])
    told = places[0] + np.append(0, np.cumsum(np.diff(places) * np.exp(1j * error[1:])))
    return lambda time: (np.interp(time, times, told), np.interp(time, times, headings + error))


def ns(time):
    return START + round(time * 1e9)


@dataclass
class Drive:
    """odometry: the path as the robot believes it. movers: their outlines at a time."""

    path: Any = swerving
    seconds: float = 3.0
    odometry: Any = None
    movers: Any = lambda time: []
    scenery: Any = (*WALLS, *LEGS)
    period: float = 0.1
    rng: Any = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def times(self):
        return np.arange(0, self.seconds, self.period)

    def messages(self, *sensors, frames=(LASER,)):
        """In the order of receipt. frames: each sensor's, with the mounting that is told."""
        fixed = make("tf2_msgs/TFMessage", [link(START, "base_link", *each).transforms[0] for each in frames])
        listed = [("/tf_static", ns(-1), fixed)]
        for time in np.arange(-0.2, self.seconds + 1.2, 0.02):
            place, heading = (self.odometry or self.path)(time)
            listed.append(("/tf", ns(time), transform(ns(time), "odom", "base_link", place.real, place.imag, heading)))
        return sorted([*listed, *(each for sensor in sensors for each in sensor)], key=lambda each: each[1])

    def ranges(self, time, bearings, delays=0.0, mount=0j):
        place, heading = self.path(time + delays)
        origins = place + mount * np.exp(1j * heading)
        ranges = cast([*self.scenery, *self.movers(time)], origins, heading + bearings)
        return ranges + self.rng.normal(0, NOISE, len(ranges))

    def laser(self, order=None, late=0.0, topic="/scan", frame="laser", mount=0j, yaw=0.0, rays=540, reach=30.0):
        """order: from a ray's place among the ranges to its place in time, both 0 to 1. None: all at once."""
        shares, step = np.linspace(0, 1, rays), 2 * np.pi / rays
        for time in self.times:
            delays = self.period * (order(shares) if order else 0.0)
            ranges = self.ranges(time, yaw - np.pi + step * np.arange(rays), delays, mount)
            told = {"time_increment": self.period / (rays - 1) * bool(order), "range_max": reach}
            message = laser(np.where(ranges < reach, ranges, np.inf), -np.pi, step, ns(time + late), frame, **told)
            yield topic, ns(time + max(late, self.period)), message

    def merged(self, degrees, rays=720):
        """Two lasers of 270°, back to back, as one scan from the middle. The rear one is askew."""
        for time in self.times:
            merged, step = np.full(rays, np.inf), 2 * np.pi / rays
            for side, error in ((0, 0), (np.pi, np.radians(degrees))):
                bearings, mount = side + np.radians(np.linspace(-135, 135, 900)), 0.3 * np.exp(1j * side)
                points = mount + self.ranges(time, bearings + error, mount=mount) * np.exp(1j * bearings)
                np.minimum.at(merged, np.rint((np.angle(points) + np.pi) / step).astype(int) % rays, np.abs(points))
            yield "/scan", ns(time), laser(merged, -np.pi, step, ns(time), "laser", range_max=30.0)

    def camera(self, encoding="16UC1", space="/camera/depth", height=0.6, focal=70.0, shape=(60, 120)):
        """It looks ahead. What stands is 2 m high."""
        right, down = ((np.arange(count) - (count - 1) / 2) / focal for count in shape[::-1])
        for time in self.times:
            wall = self.ranges(time, -np.arctan(right)) / np.hypot(1, right)
            floor = np.where(down > 0, height / np.abs(down), np.inf)[:, None]
            depth = np.minimum(np.where(height - down[:, None] * wall < 2, wall, np.inf), floor)
            yield f"{space}/camera_info", ns(time), camera_info(ns(time), shape, focal)
            yield f"{space}/image_rect_raw", ns(time) + 1, image(np.where(depth < 20, depth, 0), ns(time), encoding)

    def radar(self, sign=1, returns=50):
        """Returns of fixed reflectors on the walls, with their radial speeds. It looks ahead."""
        bearings = np.random.default_rng(1).uniform(-np.pi, np.pi, 3 * returns)
        reflectors = cast(WALLS, 0j, bearings) * np.exp(1j * bearings)
        for time in self.times:
            (place, heading), (later, _) = self.path(time), self.path(time + 1e-4)
            speeds = (np.abs(reflectors - later) - np.abs(reflectors - place)) / 1e-4
            local = (reflectors - place) * np.exp(-1j * heading)
            seen = (np.abs(np.angle(local)) < 1.2) & (self.rng.random(len(local)) < 0.85)
            points = np.column_stack([local.real, local.imag, 0 * speeds, sign * speeds])[seen]
            points += self.rng.normal(0, (0.05, 0.05, 0.05, 0.03), points.shape)
            yield "/radar", ns(time), cloud(points, ns(time), "laser", WITH_SPEED)


def image(depth, stamp_ns=START, encoding="16UC1", order="<", padding=0, **changes):
    values = np.rint(1000 * depth).astype(order + "u2") if encoding != "32FC1" else depth.astype(order + "f4")
    rows = np.pad(values.view(np.uint8), ((0, 0), (0, padding)))
    fields = {
        "header": header(stamp_ns, "camera"), "height": depth.shape[0], "width": depth.shape[1], "encoding": encoding,
        "is_bigendian": int(order == ">"), "step": rows.shape[1], "data": rows.ravel(),
    }  # fmt: skip
    return make("sensor_msgs/Image", **fields | changes)


def camera_info(stamp_ns, shape, focal, distortion=(0.0,) * 5, model="plumb_bob"):
    matrix = np.array([[focal, 0, (shape[1] - 1) / 2], [0, focal, (shape[0] - 1) / 2], [0, 0, 1]])
    whole, projection = make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False), np.pad(matrix, ((0, 0), (0, 1)))
    matrices = np.array(distortion), matrix.ravel(), np.eye(3).ravel(), projection.ravel()
    return make("sensor_msgs/CameraInfo", header(stamp_ns, "camera"), *shape, model, *matrices, 0, 0, whole)


def off_the_walls(scan, outlines=(*WALLS, *LEGS)):
    """The distance from the scenery that nine returns in ten lie within, m."""
    first = np.concatenate(outlines)[:, None]
    edge = np.concatenate([np.roll(each, -1) for each in outlines])[:, None] - first
    offsets = np.asarray(scan.points)[:, :2] @ (1, 1j) - first
    return np.quantile(np.abs(offsets - edge * np.clip((offsets / edge).real, 0, 1)).min(axis=0), 0.9)
