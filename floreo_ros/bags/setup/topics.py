"""The topics of the scans and of the robot's pose, and the frames that they join."""

from __future__ import annotations

from collections.abc import Collection

from ...core.settings import Config
from ...files import InputError
from ...messages.frames import BASE, ODOMETRY, Link, links
from ...transforms import frame_name
from .. import wiring
from ..reader import Bag
from ..storage import absolute
from .findings import Findings


def find_sensors(bag: Bag, findings: Findings) -> dict[str, str]:
    """Each sensor's topic. A single sensor whose topic is not there gets the likeliest."""
    available, first = wiring.sensor_topics(bag), findings.config.sensors[0]
    if len(findings.config.sensors) == 1 and available and absolute(first.topic) not in available:
        topic = max(available, key=lambda each: merit(bag, each, first.type))
        findings.set(f"sensors.{first.name}.topic", topic, "The recording's scans are on this topic.")
    chosen = wiring.choose_topics(bag, findings.config, findings.say)
    for name, topic in chosen.items():
        findings.set(f"sensors.{name}.type", wiring.sensor_type(bag, topic), "The kind of message on the topic.")
    return chosen


def merit(bag: Bag, topic: str, configured_type: str) -> tuple[bool, bool, int]:
    """A sensor's raw scans are larger than whatever is made of them."""
    message = wiring.first_message(bag, topic)
    size = (
        0 if message is None else len(message.ranges) if hasattr(message, "ranges") else message.width * message.height
    )
    kind = wiring.sensor_type(bag, topic)
    return (kind == "laser_scan") == (configured_type == "laser_scan"), kind != "depth_image", size


def find_transforms(bag: Bag, findings: Findings, sensor_topic: str) -> None:
    settings = findings.config.input
    if settings.tf_topic or settings.tf_static_topic:
        return
    robots, topics = wiring.rival_robots(bag), wiring.all_transform_topics(bag)
    reason = "The recording's transforms are on this topic."
    if robots:
        own = wiring.nearest_robot(robots, sensor_topic)
        if own is None:
            choices = ", ".join(min(each) for each in robots.values())
            raise InputError(
                f"{bag.path}: several robots name the same frames, and {sensor_topic} is in the namespace of none. "
                f"Choose one of {choices} with --set input.tf_topic=TOPIC"
            )
        topics, reason = robots[own], f"Several robots name the same frames. {sensor_topic} is this one's."
        findings.tell("robots", f"{len(robots)} name the same frames. Those on {min(topics)} are taken.")
    moving = min((topic for topic in topics if not topic.endswith("_static")), key=len, default="/tf")
    static = min((topic for topic in topics if topic.endswith("_static")), key=len, default=f"{moving}_static")
    if moving != "/tf":
        findings.set("input.tf_topic", moving, reason)
    if static != f"{moving}_static":
        findings.set("input.tf_static_topic", static, reason)


def find_pose(bag: Bag, findings: Findings, topics: dict[str, str]) -> None:
    """Make something lead from the sensors to the tracking frame, if the recording has it."""
    config, sensor_topic = findings.config, next(iter(topics.values()))
    frame, sources = frame_name(config.tracking_frame), wiring.scan_frames(bag, config, topics)
    poses = wiring.pose_topics(bag, config.input, sensor_topic, lambda _: None)
    # A lidar's cloud in the tracking frame needs the robot's pose all the same, for where its rays start.
    lacks_origin = frame in sources and all(poses.values()) and config.sensors[0].model == "lidar"
    if not lacks_origin and (wiring.needs_no_pose(config, sources) or wiring.leads(bag, poses, sources, frame)):
        return
    odometry = None if config.input.odometry_topic else _choose_odometry(bag, config, sensor_topic)
    if odometry:
        findings.set("input.odometry_topic", odometry, "The robot's pose is on this topic, and not on /tf.")
        poses[odometry] = False
    if not lacks_origin:
        _join_frames(bag, findings, poses, min(sources))


def _join_frames(bag: Bag, findings: Findings, poses: dict[str, bool], source: str) -> None:
    tree, frame, sensors = wiring.tree(bag, poses), frame_name(findings.config.tracking_frame), findings.config.sensors
    moved = wiring.tree(bag, [topic for topic, static in poses.items() if not static]).frames()
    if moved and not any(tree.connects(source, each) for each in moved) and len(sensors) == 1:
        body = BASE if BASE in tree.frames() else moved[0]
        reason = f"No transform joins '{source}' to the robot, so the sensor is taken to sit at '{body}'."
        findings.mend(sensors[0].name, "frame", "frame", body, reason)
        source = body
    if not tree.connects(source, frame) and any(tree.connects(source, each) for each in moved):
        chain = tree.ancestors(source)
        fixed = next((each for each in chain if "odom" in each), chain[-1])
        findings.set("tracking_frame", fixed, f"The robot's pose is given in this frame, and not in '{frame}'.")


def _choose_odometry(bag: Bag, config: Config, sensor_topic: str) -> str | None:
    """The one in the sensor's namespace, then the one in the tracking frame, then the one with the shortest name."""
    firsts = {topic: link for topic in wiring.topics_of(bag, [ODOMETRY]) if (link := _first_link(bag, {topic}))}

    def fitness(topic: str) -> tuple[int, bool, int]:
        space = topic.rpartition("/")[0]
        nearness = len(space) if sensor_topic.startswith(f"{space}/") else 0
        return nearness, firsts[topic].parent == frame_name(config.tracking_frame), -len(topic)

    return max(firsts, key=fitness, default=None)


def _first_link(bag: Bag, topics: Collection[str]) -> Link | None:
    return next((link for *_, message in bag.messages(topics) if message for link in links(message)), None)
