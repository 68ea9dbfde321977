"""The lifecycle node."""

from __future__ import annotations

import itertools
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from ..config import Config, ConfigError
from .arguments import Arguments
from .bond import Heartbeat
from .parameters import Parameters
from .tracking import Tracking

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class FloreoNode(LifecycleNode):
    def __init__(self, arguments: Arguments) -> None:
        super().__init__("floreo", allow_undeclared_parameters=True)
        self._ids = itertools.count(1)
        self._tracking: Tracking | None = None
        self._heartbeat: Heartbeat | None = None
        self._settings = Parameters(self, arguments, self._reconfigure)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self._refuse_impossible_transitions()
        if self._settings.autostart and self.trigger_configure() == SUCCESS:
            self.trigger_activate()
        self._heartbeat = Heartbeat(self)  # Only now: a node that starts itself has no manager to bond with.

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            config = self._settings.load()
            self._settings.show(config)
            self._tracking = Tracking(self, config, self._ids)
        except Exception as error:  # rclpy would swallow it without a word.
            self.get_logger().error(f"Cannot configure: {error if isinstance(error, ConfigError) else repr(error)}")
            return FAILURE
        self._settings.in_use = config
        topics = ", ".join(self.resolve_topic_name(sensor.topic) for sensor in config.sensors)
        self.get_logger().info(f"Configured with {len(config.dictionary)} classes, on {topics}")
        return SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(True)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(False)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self._heartbeat is not None:
            self._heartbeat.stop()
        if self._tracking is not None:
            self._tracking.close()
        self._tracking = self._settings.in_use = None
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def _set_active(self, active: bool) -> TransitionCallbackReturn:
        assert self._tracking is not None
        self._tracking.set_active(active)
        if self._heartbeat is not None:
            (self._heartbeat.start if active else self._heartbeat.stop)()
        self.get_logger().info("Active" if active else "Inactive")
        return SUCCESS

    def _reconfigure(self, config: Config) -> None:
        assert self._tracking is not None
        self._tracking.reconfigure(config)

    def _on_reset(self, request: Any, response: Any) -> Any:
        if self._tracking is not None:
            self._tracking.reset()
        response.success, response.message = True, "All tracks are dropped"
        return response

    def _refuse_impossible_transitions(self) -> None:
        """rclpy raises when asked for one by its number, which would leave the caller unanswered and end the node."""
        service = next(service for service in self.services if service.srv_name.endswith("/change_state"))
        change_state = service.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except RuntimeError:
                self.get_logger().warning(f"Transition {request.transition.id} is not possible from this state")
                response.success = False
                return response

        service.callback = guarded


@contextmanager
def ros(words: Sequence[str] = ()) -> Iterator[Callable[[], bool]]:
    """rclpy, started and shut down. Yields a test of whether to go on: SIGINT and SIGTERM end it between callbacks."""
    stopped: list[int] = []
    before = {
        number: signal.signal(number, lambda got, _: stopped.append(got)) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        try:
            rclpy.init(args=["floreo", *words], signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise ConfigError(f"ROS refuses its arguments: {error}") from None
        try:
            yield lambda: not stopped
        finally:
            rclpy.shutdown()
    finally:
        for number, handler in before.items():
            # Ctrl-C reaches a launched node twice: from the terminal, and from the launcher.
            signal.signal(number, signal.SIG_IGN if stopped else handler)


def run(arguments: Arguments) -> None:
    with ros(arguments.for_ros) as running:
        node, executor = FloreoNode(arguments), SingleThreadedExecutor()
        executor.add_node(node)
        while running():
            try:
                executor.spin_once(timeout_sec=0.2)
            except Exception as error:  # Such as a frame name that is not UTF-8, which rclpy fails on as it takes it.
                node.get_logger().error(f"A message or request was dropped: {error!r}", throttle_duration_sec=10.0)
        node.on_shutdown(None)
        node.destroy_node()
