"""What a configured node holds: subscriptions, the pipeline and publishers."""

from __future__ import annotations

import posixpath
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from time import monotonic_ns
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..config import Config, ConfigError
from ..core import Pipeline
from ..core.settings import SensorSettings
from ..messages import depth, encoding, goals, livox, markers, wire
from ..messages.decoding import TYPES, MessageError
from ..messages.frames import ODOMETRY, TRANSFORMS, transform_topics
from ..messages.intake import Intake, Result
from ..messages.maps import GRID
from ..messages.navigation import POSE, Navigation
from . import diagnostics
from .interfaces import as_sequence, types

# Deeper than the sensor-data profile's five, so that overload drops scans in our queue, where they are counted.
_SCAN_DEPTH = 20
_SHORT_DEPTH = 10  # Of the publishers of poses and scenery. A reliable one holds on to so many clouds.
_BARREN_SCANS = 50  # After so many with no object, the node says what it sees.
_RETRY = 0.02  # s between looks for a transform that a scan waits for.
_RELIABLE = QoSProfile(depth=200)
_LATCHED = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_NEWEST_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_ANY = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)  # Hears both kinds of publisher.


class Tracking:
    """Callbacks only queue scans. They are tracked once nothing more is waiting in DDS, so a backlog is seen whole."""

    def __init__(self, node: Node, config: Config, ids: Iterator[int]) -> None:
        self._node, self._active = node, False
        self._intake = Intake(Pipeline(config, ids=ids), lambda text: node.get_logger().warning(text))
        self._intake.targets.say = lambda text: node.get_logger().info(text)
        self._navigation = Navigation(config, types, as_sequence)
        self._watches: dict[str, diagnostics.SensorWatch] = {}
        self._transforms: list[Any] = []
        self._arrived = self._said_barren = False
        self._deferrals = 0
        with ExitStack() as self._resources:
            self._objects = self._publisher(wire.TYPE, "~/objects")
            self._markers = self._publisher(markers.TYPE, "~/markers")
            self._diagnostics = self._publisher("diagnostic_msgs/msg/DiagnosticArray", "/diagnostics")
            self._detections = self._detections_publisher() if config.output.detections else None
            self._wake = node.create_guard_condition(self._on_wake)
            self._resources.callback(node.destroy_guard_condition, self._wake)
            self._retry = self._timer(_RETRY, self._on_wake)
            self._retry.cancel()
            self._timer(1.0, self._report)
            for sensor in config.sensors:
                self._subscribe(sensor)
            if topic := config.input.map_topic:
                maps = self._subscription("input.map_topic", GRID, topic, self._intake.maps.add, _NEWEST_LATCHED)
                self._resources.callback(node.destroy_subscription, maps)
            for name in config.output.poses:
                self._listen_to_goals(name)
            self._for_navigation: dict[str, Any] = {}
            self._advertise()
            self._resources.callback(self._listen_to_transforms, False)
            self._listen_to_transforms(True)
            self._resources = self._resources.pop_all()

    def close(self) -> None:
        self._say_if_barren(1)
        self.set_active(False)
        self._resources.close()

    def set_active(self, active: bool) -> None:
        if self._active and not active:
            self._intake.drop_waiting()
            self._clear_markers()
        for watch in self._watches.values():
            watch.listen()
        self._active = active

    def reconfigure(self, config: Config) -> None:
        self._intake.reconfigure(config)
        self._navigation.reconfigure(config)
        self._advertise()

    def reset(self) -> None:
        self._intake.drop_waiting()
        self._intake.reset()
        self._clear_markers()

    def _publisher(self, kind: str, topic: str, history: int = 50) -> Any:
        publisher = self._node.create_publisher(types(kind), topic, history)
        self._resources.callback(self._node.destroy_publisher, publisher)
        return publisher

    def _advertise(self) -> None:
        """Anchors may be added while the node runs."""
        for topic, kind in self._navigation.topics.items():
            if topic not in self._for_navigation:
                self._for_navigation[topic] = self._publisher(kind, posixpath.join("~", topic), _SHORT_DEPTH)

    def _listen_to_goals(self, name: str) -> None:
        topic, callback = f"~/{goals.topic(name)}", partial(self._intake.goals.add, name)
        subscription = self._subscription("output.poses", POSE, topic, callback, _RELIABLE)
        self._resources.callback(self._node.destroy_subscription, subscription)

    def _detections_publisher(self) -> Any:
        try:
            return self._publisher("vision_msgs/msg/Detection3DArray", "~/detections")
        except ImportError:
            raise ConfigError(
                "output.detections: needs the vision_msgs package; install it, or set this to false"
            ) from None

    def _timer(self, period: float, callback: Callable[[], None]) -> Any:
        """On the steady clock, which goes on while a bag is paused."""
        timer = self._node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._resources.callback(self._node.destroy_timer, timer)
        return timer

    def _subscribe(self, sensor: SensorSettings) -> None:
        reliability = ReliabilityPolicy.RELIABLE if sensor.reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=_SCAN_DEPTH, reliability=reliability)
        callback = partial(self._on_livox if sensor.type == "livox" else self._on_scan, sensor.name)
        subscription = self._subscription(
            f"sensors.{sensor.name}.topic", TYPES[sensor.type], sensor.topic, callback, qos
        )
        self._resources.callback(self._node.destroy_subscription, subscription)
        health = self._intake.health[sensor.name]
        self._watches[sensor.name] = diagnostics.SensorWatch(self._node, sensor, subscription.topic_name, health)
        self._intake.hears(sensor.name, subscription.topic_name)
        if sensor.type == "depth_image":
            key, topic = f"sensors.{sensor.name}.info_topic", depth.info_topic(sensor, subscription.topic_name)
            info = self._subscription(key, depth.CAMERA_INFO, topic, partial(self._on_info, sensor.name), qos)
            self._resources.callback(self._node.destroy_subscription, info)

    def _subscription(self, key: str, kind: str, topic: str, callback: Callable[[Any], None], qos: QoSProfile) -> Any:
        try:
            return self._node.create_subscription(types(kind), topic, callback, qos, raw=kind in livox.TYPES)
        except ImportError:
            raise ConfigError(f"{key}: needs the package {kind.partition('/')[0]}; install and source it") from None
        except Exception as error:  # rclpy has no common class for a bad name and a clash of types.
            raise ConfigError(f"{key}: cannot subscribe to '{topic}': {error}") from None

    def _listen_to_transforms(self, wanted: bool) -> None:
        """A busy /tf costs a Python node dearly, so it is dropped once every sensor is known to do without."""
        if wanted and not self._transforms:
            settings = self._intake.pipeline.config.input
            for topic, static in transform_topics(settings).items():
                key, qos = ("input.tf_static_topic", _LATCHED) if static else ("input.tf_topic", _RELIABLE)
                callback = partial(self._on_transforms, static)
                self._transforms.append(self._subscription(key, TRANSFORMS, topic, callback, qos))
            if topic := settings.odometry_topic:
                callback = partial(self._on_transforms, False)
                self._transforms.append(self._subscription("input.odometry_topic", ODOMETRY, topic, callback, _ANY))
        while not wanted and self._transforms:
            self._node.destroy_subscription(self._transforms.pop())

    def _now_ns(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)

    def _on_transforms(self, static: bool, message: Any) -> None:
        self._intake.add_transforms(message, static, self._now_ns())
        if self._intake.waiting:
            self._wake.trigger()

    def _on_scan(self, sensor: str, message: Any) -> None:
        if self._active:
            self._watches[sensor].arrived()
            self._intake.add_scan(sensor, message, self._now_ns(), monotonic_ns())
            self._arrived = True
            self._wake.trigger()

    def _on_info(self, sensor: str, message: Any) -> None:
        self._intake.add_scan(sensor, message, self._now_ns(), monotonic_ns())
        if not self._active:
            self._intake.drop_waiting()
        self._wake.trigger()

    def _on_livox(self, sensor: str, raw: bytes) -> None:
        try:
            self._on_scan(sensor, livox.as_cloud(types, raw))
        except MessageError as error:
            self._intake.health[sensor].fault("bad_message", f"{error}. The scan is skipped; check its driver", 1)

    def _on_wake(self) -> None:
        # The executor takes one message a round. A round that brought none shows that DDS holds no more.
        if self._arrived and self._deferrals < _SCAN_DEPTH:
            self._arrived, self._deferrals = False, self._deferrals + 1
            self._wake.trigger()
        else:
            self._deferrals = 0
            self._track()

    def _track(self) -> None:
        try:
            result = next(self._intake.results(monotonic_ns(), newest_only=True), None)
            if result is not None:
                self._publish(result)
        except Exception:  # A robot is better off with fresh tracks than with no node.
            result = None
            self._intake.reset()
            next(iter(self._intake.health.values())).fault(
                "internal", f"tracking failed and starts afresh. Please report this:\n{traceback.format_exc()}", 1
            )
        if not self._intake.waiting:
            self._retry.cancel()
        elif result is not None:
            self._wake.trigger()
        elif self._retry.is_canceled():
            self._listen_to_transforms(True)
            self._retry.reset()

    def _publish(self, result: Result) -> None:
        pipeline, stamp_ns, objects = self._intake.pipeline, result.stamp_ns, result.objects
        config, now_ns = pipeline.config, self._now_ns()
        watch = self._watches[str(result.scan.sensor)]
        watch.delay, watch.tracks = (now_ns - stamp_ns) / 1e9, len(objects)
        if config.output.predict_to_now and 0 <= watch.delay <= config.tracker.max_coast:
            stamp_ns, objects = now_ns, pipeline.objects(now_ns)
        elif config.output.predict_to_now and abs(watch.delay) > config.tracker.max_coast:
            text = f"stamps are {watch.delay:.1f} s from the node's clock, too far to predict. Set use_sim_time"
            self._intake.health[str(result.scan.sensor)].fault("clock_offset", text)
        self._objects.publish(wire.object_array(stamp_ns, result.frame_id, objects))
        if self._detections is not None and self._detections.get_subscription_count():
            self._detections.publish(encoding.detection_array(types, stamp_ns, result.frame_id, objects))
        if self._markers.get_subscription_count():
            self._markers.publish(
                markers.marker_array(stamp_ns, result.frame_id, objects, config.dictionary, result.targets)
            )
        for output in chain(self._navigation.poses(result, stamp_ns), self._navigation.scenery(result)):
            self._for_navigation[output.topic].publish(output.message)

    def _clear_markers(self) -> None:
        if self._markers.get_subscription_count():
            self._markers.publish(markers.marker_array(self._now_ns(), self._intake.frame, [], []))

    def _say_if_barren(self, scans: int) -> None:
        """Once, and as no warning: the place may well be empty."""
        processed = sum(health.processed for health in self._intake.health.values())
        if not self._said_barren and processed >= scans and (text := self._intake.why_nothing):
            self._said_barren = True
            self._node.get_logger().info(f"So far {text}")

    def _report(self) -> None:
        patience = self._intake.pipeline.config.input.silence_warning
        self._listen_to_transforms(self._intake.needs_transforms)
        self._say_if_barren(_BARREN_SCANS)
        statuses = [watch.status(self._active, patience) for watch in self._watches.values()]
        statuses += diagnostics.of_targets(self._node, self._intake.targets.status)
        self._diagnostics.publish(diagnostics.report(self._node, statuses))
