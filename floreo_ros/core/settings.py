"""Every parameter, declared once: type, default, range and description.

`floreo_ros.config` derives the checks, the node's declarations and the manual's table from these fields.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .geometry import Array

UNKNOWN = "unknown"
_USUAL_NOISE = 0.05  # m, where none is given or measured.


def _key(default: Any, description: str, low: float | None = None, high: float | None = None, **more: Any) -> Any:
    return field(default=default, metadata={"description": description, "low": low, "high": high, **more})


@dataclass(frozen=True)
class SensorSettings:
    name: str = "main"
    topic: str = _key("points", "Topic of the scans.", restart=True)
    type: str = _key(
        "point_cloud",
        "Message on the topic. `livox` is `livox_ros_driver2/CustomMsg`. Replay goes by the bag.",
        choices=("point_cloud", "laser_scan", "livox", "depth_image"),
        restart=True,
    )
    info_topic: str = _key("", "A `depth_image`'s `CameraInfo`. Empty: `camera_info` beside `topic`.", restart=True)
    reliable: bool = _key(False, "Subscribe reliably. Best effort hears both kinds of publisher.", restart=True)
    frame: str = _key("", "Frame to use instead of the one in the messages' headers.")
    mounting: tuple[float, ...] = _key(
        (), "Fixed pose in the tracking frame, used instead of `/tf`: x, y, yaw or x, y, z, roll, pitch, yaw.",
        lengths=(0, 3, 6),
    )  # fmt: skip
    rotation: tuple[float, ...] = _key(
        (),
        "Roll, pitch and yaw of the sensor that its transform or `mounting` leaves out, rad.",
        -7.0,
        7.0,
        lengths=(0, 3),
    )
    origin_frame: str = _key("", "The sensor's own frame, where rays start, if the cloud is given in another.")
    origin: tuple[float, ...] = _key(
        (), "Where rays start: x, y, z in `origin_frame`, or else in the cloud's frame, m.", -1e9, 1e9, lengths=(0, 3)
    )
    unit: str = _key(
        "auto",
        "Unit of the points. `auto`: metres, unless a `lidar` scan is then many times as wide as `max_range`.",
        choices=("auto", "m", "cm", "mm"),
    )
    clock: str = _key(
        "auto",
        "`stamp` trusts the stamps. `receipt` shifts them onto the clock of the node or recorder. `auto` does so "
        "where they are over a minute from the transforms, and that clock is not.",
        choices=("auto", "stamp", "receipt"),
    )
    stamp_offset: float = _key(
        0.0, "When a scan is taken, s after its stamp. 0: measured while the robot turns, unless `clock` is `stamp`.",
        -1.0, 1.0,
    )  # fmt: skip
    ray_order: str = _key(
        "auto",
        "The order in which a laser measures its `ranges`. `auto` is `forward`, until the robot's turns show another.",
        choices=("auto", "forward", "backward", "forward_from_middle", "backward_from_middle", "at_once"),
    )
    zero_range: str = _key(
        "auto",
        "What a laser's range of 0 means: a `failed` reading, or that nothing came back and the ray is `free`. "
        "`auto` is `failed`, with a warning where the scans look otherwise.",
        choices=("auto", "failed", "free"),
    )
    deskew: bool = _key(True, "Correct the sensor's motion within a sweep. Turn it off where the driver has done so.")
    join_sectors: bool = _key(True, "Join a `lidar`'s messages into sweeps where each holds another sector.")
    height: float = _key(
        0.0, "A planar scanner's height above the floor, m. 0: its z in the tracking frame, or 0.3 where that is about "
        "zero or above every class.", 0.0, 1e3,
    )  # fmt: skip
    model: str = _key(
        "lidar", "Where returns come from: the whole contour, the whole surface, or the side that faces the sensor. "
        "`centres`: one point for each object.", choices=("contour", "surface", "lidar", "centres"),
    )  # fmt: skip
    noise_std: float = _key(
        0.0, "Standard deviation of a point, m. 0: measured from a `lidar`'s first scans, and otherwise 0.05.", 0.0, 1e3
    )
    noise_covariance: tuple[float, ...] = _key(
        (), "xx, xy, yx, yy in the tracking frame, m². Replaces `noise_std`.", lengths=(0, 4)
    )
    resolution: float = _key(1.0, "Contour (m) or surface (m²) per possible return. Not used by `lidar`.", 1e-6, 1e6)
    lighting_power: float = _key(0.9, "Chance that a possible return comes back. Not used by `lidar`.", 1e-6, 1.0)
    clutter_density: float = _key(0.0, "False returns per m² and scan. Not used by `lidar`.", 0.0, 1e6)
    min_range: float = _key(0.0, "Nearer returns, such as the robot's own body, are dropped, m.", 0.0, 1e6)
    max_range: float = _key(0.0, "Farther returns are dropped, m. 0: no limit (10 km for `lidar`).", 0.0, 1e9)
    field_of_view: float = _key(
        6.2832, "Opening angle about the sensor's x axis, rad. Scans and clouds with ground show their own.", 0.01, 6.3
    )
    ground: str = _key("auto", "Whether a `lidar` cloud holds ground to remove.", choices=("auto", "present", "absent"))
    doppler_field: str = _key("", "Cloud field with the radial speed, m/s.")
    doppler_scale: float = _key(1.0, "Factor that makes that field positive away from the sensor.", -1e3, 1e3)
    doppler_std: float = _key(0.3, "Standard deviation of an object's radial speed, m/s.", 1e-3, 1e3)

    @property
    def covariance(self) -> Array:
        if self.noise_covariance:
            return np.reshape(self.noise_covariance, (2, 2))
        return self.sigma**2 * np.eye(2)

    @property
    def sigma(self) -> float:
        """The isotropic noise of the same power."""
        if self.noise_covariance:
            return math.sqrt((self.noise_covariance[0] + self.noise_covariance[3]) / 2)
        return float(self.noise_std or _USUAL_NOISE)

    @property
    def lacks_noise(self) -> bool:
        """Whether it is still to be measured."""
        return self.model == "lidar" and not (self.noise_std or self.noise_covariance)


@dataclass(frozen=True)
class PartSettings:
    name: str = ""
    vertices: tuple[float, ...] = _key((), "Cross-section: x0, y0, x1, y1 ..., m, in the coordinates of the outline.")
    bottom: float = _key(0.0, "Height of its underside above the floor, m.", 0.0, 1e3)
    top: float = _key(0.0, "Height of its top above the floor, m. It must be given.", 0.0, 1e3)
    opacity: float = _key(1.0, "Chance that a ray stops at it. Below 1, returns may also lie inside it.", 0.0, 1.0)


@dataclass(frozen=True)
class AnchorSettings:
    """A named pose on a class, in the coordinates of its `vertices`: metres and radians."""

    name: str
    x: float
    y: float
    yaw: float


ANCHOR_KEY = _key(
    (), "A named point: x, y, yaw in the coordinates of the outline; m, m, rad. `anchors.names` lists those in use."
)


@dataclass(frozen=True)
class ClassSettings:
    name: str = ""
    vertices: tuple[float, ...] = _key((), "Outline: x0, y0, x1, y1 ..., m, x forward, y left.")
    reflectivity: float = _key(1.0, "Share of the sensor's lighting that comes back.", 0.0, 1.0)
    prior: float = _key(1.0, "How common the class is, beside the others and `shaper.unknown_prior`.", 1e-9, 1e9)
    height: float = _key(0.0, "Height, m. 0: any.", 0.0, 1e3)
    height_spread: float = _key(0.1, "Standard deviation of members' heights, as a share of `height`.", 0.001, 1.0)
    length_spread: float = _key(0.08, "The same for the length. `lidar` refines it per track.", 0.0, 0.5)
    width_spread: float = _key(0.06, "The same for the width.", 0.0, 0.5)
    roughness: float = _key(0.03, "How far real members stray from the outline, m.", 0.0, 100.0)
    members: str = _key(
        "auto",
        "`alike`: built to one drawing, and named by a close fit. `varied`: as cars are, so size, height and company "
        "count too. `auto`: varied from a `length_spread` of 0.08 on.",
        choices=("auto", "alike", "varied"),
    )
    solid: bool = _key(True, "False where rays pass through the outline, as between legs or spokes.")
    motion: str = _key(
        "reversible",
        "`forward` and `reversible` move along the heading. `walking` and `free` move any way; `walking` turns to "
        "face it.",
        choices=("forward", "reversible", "walking", "free"),
    )
    max_speed: float = _key(40.0, "Top speed, m/s.", 0.01, 1e4)
    process_noise: tuple[float, ...] = _key(
        (0.02, 0.02, 0.004, 0.1, 0.4, 0.05),
        "Standard deviations per 0.1 s of x, y, heading, speed, acceleration and turn rate.", 0.0, 1e4, lengths=(6,),
    )  # fmt: skip
    slip: float = _key(
        0.15, "Standard deviation of the sideways speed of a class that follows its heading, m/s.", 0, 1e3
    )
    parts: tuple[PartSettings, ...] = ()
    anchors: tuple[AnchorSettings, ...] = ()

    @property
    def varied(self) -> bool:
        return self.length_spread >= 0.08 if self.members == "auto" else self.members == "varied"


@dataclass(frozen=True)
class TrackerSettings:
    correction: str = _key(
        "shape", "Fit the pose to the class polygon, or take the paper's mean of the points.",
        choices=("shape", "centroid"),
    )  # fmt: skip
    centroid_noise: tuple[float, ...] = _key(
        (0.5, 0.5, 0.5), "The paper's E: standard deviations of x, y and heading for `centroid`.", 1e-6, 1e6,
        lengths=(3,),
    )  # fmt: skip
    unknown_speed_noise: float = _key(0.4, "Change of an unknown object's velocity per 0.1 s, m/s.", 1e-4, 1e4)
    gate: float = _key(3.5, "Returns within this many standard deviations may belong to a track.", 1.0, 20.0)
    stationary_speed: float = _key(0.5, "Slower objects are reported as standing, m/s.", 0.0, 1e3)
    max_coast: float = _key(2.5, "A track ends when it has not been seen for this long, s.", 0.0, 1e4)
    confirm_probability: float = _key(0.8, "A track is published from this existence probability on.", 0.01, 0.998)


@dataclass(frozen=True)
class ShaperSettings:
    likelihood: str = _key(
        "table",
        "What scores the classes of a `contour` or `surface` sensor.",
        choices=("table", "exact", "monte_carlo"),
    )
    particles: int = _key(1000, "Particles a class for `monte_carlo`.", 1, 100_000)
    seed: int = _key(0, "Seed of those particles.", 0, 2**31 - 1)
    persistence: float = _key(0.9999, "The paper's δ: chance that an object keeps its class for a scan.", 0.5, 1.0)
    inflation_std: float = _key(0.3, "The paper's ΔR as a standard deviation, m; used with `centroid`.", 0.0, 1e3)
    unknown_prior: float = _key(1.0, "How common objects are that fit no class. 0: there are none.", 0.0, 1e9)


@dataclass(frozen=True)
class LidarSettings:
    cell: float = _key(
        0.0, "Returns this close join one segment, m. 0: from the narrowest class and the noise.", 0.0, 100.0
    )
    ground_clearance: float = _key(
        -1.0, "Returns less high above the ground count as ground, m. Negative: from the noise, the ground's own "
        "roughness and the lowest class.", -1.0, 10.0,
    )  # fmt: skip
    min_points: int = _key(3, "Fewest returns that start a track.", 1, 10_000)


@dataclass(frozen=True)
class InputSettings:
    transform_wait: float = _key(0.2, "How long a scan waits for its transform, s.", 0.0, 10.0)
    reset_after: float = _key(0.5, "A stamp that goes back further than this restarts tracking, s.", 0.001, 1e6)
    silence_warning: float = _key(3.0, "The node reports a sensor that is silent for this long, s.", 0.1, 1e6)
    tf_topic: str = _key("", "Topic of the moving transforms. Empty: `/tf`; in a bag, any that it has.", restart=True)
    tf_static_topic: str = _key("", "Topic of the fixed transforms. Empty: `tf_topic` with `_static`.", restart=True)
    odometry_topic: str = _key("", "A `nav_msgs/Odometry` topic that gives the robot's pose.", restart=True)
    lidar_odometry: bool = _key(
        False,
        "Take the motion from the first sensor's scans, by KISS-ICP (the extra `[odometry]`). `tracking_frame` then "
        "names the frame of the first scan.",
        restart=True,
    )
    doppler_odometry: bool = _key(
        False, "The same for a radar: take the motion from the first sensor's `doppler_field`.", restart=True
    )
    map_topic: str = _key(
        "", "A latched `nav_msgs/OccupancyGrid`. Returns on its occupied cells are scenery.", restart=True
    )
    map_file: str = _key("", "The same from a map server's YAML, such as a keep-out mask's.", restart=True)
    map_frame: str = _key("map", "Frame of `map_file`. A topic's map names its own.", restart=True)
    map_tolerance: float = _key(
        0.08, "The localisation's error: returns this near to an occupied cell are on it, m.", 0.0, 10.0
    )
    folder_rate: float = _key(
        0.0, "Scans a second of a folder of scans. 0: by the times in their names, or else 10.", 0.0, 10_000.0
    )
    folder_floats: int = _key(0, "32-bit floats a point in a folder of `.bin` scans. 0: as their values show.", 0, 64)

    @property
    def has_own_odometry(self) -> bool:
        return self.lidar_odometry or self.doppler_odometry


@dataclass(frozen=True)
class OutputSettings:
    static_unknown: str = _key(
        "compact", "Which unknown objects are published though they never moved. `compact`: free-standing ones of a "
        "class's size, and so no long walls or posts.", choices=("none", "compact", "all"),
    )  # fmt: skip
    predict_to_now: bool = _key(False, "The node predicts the objects to the time of publishing and stamps them so.")
    detections: bool = _key(False, "Also give `~/detections`. The node needs `vision_msgs` for it.", restart=True)
    poses: tuple[str, ...] = _key((), "Classes whose target is published on `~/poses/CLASS`.", restart=True)
    pose_probability: float = _key(0.8, "A member becomes the target from this class probability on.", 0.0, 1.0)
    goal_radius: float = _key(1.0, "The target's centroid lies at most so far from the goal, m.", 0.01, 1000.0)
    target_patience: float = _key(10.0, "With no goal, a target that is unseen for so long is given up, s.", 0.0, 1e6)
    tf: bool = _key(False, "Also give the targets and their anchors on `/tf`, as `floreo/CLASS/ANCHOR`.", restart=True)
    scenery: bool = _key(False, "Publish each scan less what moves, on `~/scenery/SENSOR`.", restart=True)
    settle_time: float = _key(5.0, "An object that stops stays out of the scenery for up to so long, s.", 0.5, 60.0)


@dataclass(frozen=True)
class LimitSettings:
    max_points: int = _key(4_000_000, "A scan with more points is refused.", 1, 100_000_000)
    max_tracks: int = _key(1000, "No track is started beyond this number; the nearest candidates go first.", 1, 10_000)


@dataclass(frozen=True)
class Config:
    """Checked parameters. Make one with `floreo_ros.config.load_config`."""

    sensors: tuple[SensorSettings, ...] = (SensorSettings(),)
    dictionary: tuple[ClassSettings, ...] = ()
    autostart: bool = _key(True, "Configure and activate without a lifecycle manager.")
    tracking_frame: str = _key("odom", "Fixed frame of the objects. Empty: the frame of the first scan.", restart=True)
    tracker: TrackerSettings = TrackerSettings()
    shaper: ShaperSettings = ShaperSettings()
    lidar: LidarSettings = LidarSettings()
    input: InputSettings = InputSettings()
    output: OutputSettings = OutputSettings()
    limits: LimitSettings = LimitSettings()
