"""The schema as ROS parameters: declared, shown and changed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..config import Config, ConfigError, load_config, schema
from ..config.classes import polygon
from ..config.layers import Layer, keys_of, quiet
from ..config.stack import Stack
from .arguments import Arguments

_SOURCE = "set_parameters"


class Parameters:
    """Files first, then whatever was set on the running node. apply: checks and takes over a changed Config."""

    def __init__(self, node: Node, arguments: Arguments, apply: Callable[[Config], None]) -> None:
        self._node, self._arguments, self._apply = node, arguments, apply
        self._layers = arguments.layers(node.get_fully_qualified_name())
        self._changes: list[Mapping[str, Any]] = []  # One for each request, oldest first.
        self._shown: set[str] = set()
        self._showing = False
        self._losses: list[str] = []  # Of parts, in the Config in use.
        self.in_use: Config | None = None
        given = {key: value for layer in self._layers for key, value in layer.values.items()}
        self.autostart = schema.checked("autostart", given.get("autostart", True))
        node.set_parameters(
            [Parameter("use_sim_time", value=schema.checked("use_sim_time", given.get("use_sim_time", False)))]
        )
        node.add_on_set_parameters_callback(self._on_set)
        with suppress(ConfigError):  # Configuring will say what is wrong.
            self.show(load_config(*self._layers, warn=quiet))

    def load(self) -> Config:
        """Read the files again, so that a failed configure can be mended there too."""
        self._layers = self._arguments.layers(self._node.get_fully_qualified_name())
        config, losses = self._with(self._changes)
        self._losses = []
        self._log(losses)
        return config

    def show(self, config: Config) -> None:
        """Make `ros2 param get` and `dump` tell the values in force."""
        node, keys = self._node, keys_of(config)
        self._showing = True
        try:
            for key in self._shown - set(keys):
                if (schema.part_key(key) or schema.anchor_key(key)) and node.has_parameter(key):
                    node.undeclare_parameter(key)
            self._shown = set(keys)
            new = [key for key in keys if not node.has_parameter(key)]
            node.declare_parameters("", [(key, _plain(keys[key]), _descriptor(key)) for key in new])
            stale = [key for key, value in keys.items() if _value(node.get_parameter(key)) != value]
            if stale:
                node.set_parameters_atomically([_parameter(key, keys[key]) for key in stale])
        finally:
            self._showing = False

    def _with(self, changes: Sequence[Mapping[str, Any]]) -> tuple[Config, list[str]]:
        """The Config after these requests, and the parts that its layers drop."""
        losses: list[str] = []
        changed = {key for change in changes for key in change}
        files = [
            Layer(layer.source, {k: v for k, v in layer.values.items() if k not in changed or _stays(k, v)})
            for layer in self._layers
        ]
        requests = [Layer(_SOURCE, change, staged=True) for change in changes]
        return load_config(*files, *requests, warn=losses.append), losses

    def _log(self, losses: list[str]) -> None:
        for text in losses:
            if text not in self._losses:
                self._node.get_logger().warning(text)
        self._losses = losses

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        asked = {p.name: _value(p) for p in parameters if not schema.belongs_to_ros(p.name)}
        if self._showing or not asked or self._restates_class(asked):
            return SetParametersResult(successful=True)
        changes = _still_felt([*self._changes, asked])
        try:
            for key, value in asked.items():
                _check_alone(key, value)
            if self.in_use is not None:
                config, losses = self._with(changes)
                _refuse_restart(keys_of(self.in_use), keys_of(config))
                self._apply(config)
                self.in_use = config
                self._log(losses)
                self.show(config)  # A new outline or height changes the parts too.
        except ConfigError as error:
            self._node.get_logger().warning(f"Refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._changes = changes
        return SetParametersResult(successful=True)

    def _restates_class(self, asked: Mapping[str, Any]) -> bool:
        """`ros2 param load` sets a dump key by key. A `solid` that is set to itself must not drop the parts."""
        for entry in self.in_use.dictionary if self.in_use else ():
            same = {f"dictionary.{entry.name}.{key}": getattr(entry, key) for key in ("vertices", "solid", "height")}
            if entry.parts and all(key in same and same[key] == value for key, value in asked.items()):
                return True
        return False


def _stays(key: str, value: Any) -> bool:
    """Whether a file's key stays under one that was set. A wrong one must go, or it could never be overruled.

    A class's keys stay where they can, since together they decide what the file does to the parts beneath it.
    """
    try:
        schema.checked(key, value)
    except ConfigError:
        return False
    return key.startswith("dictionary.")


def _still_felt(changes: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """The requests that hold a key which no later one has set."""
    last = {key: number for number, change in enumerate(changes) for key in change}
    return [changes[number] for number in sorted(set(last.values()))]


def _check_alone(key: str, value: Any) -> None:
    if value is None:
        raise ConfigError(f"{key}: cannot be unset; give it a value")
    checked = schema.checked(key, value)
    if key.endswith(".vertices"):  # Checked at once, though its class or part may not be listed yet.
        stack = Stack()
        stack.add(Layer(_SOURCE, {key: checked}))
        polygon(stack, key)


def _refuse_restart(before: Mapping[str, Any], after: Mapping[str, Any]) -> None:
    for key in (key for key in after if before.get(key, after[key]) != after[key]):
        if key == schema.SENSOR_NAMES or (
            not schema.lists_names(key) and schema.declaration(key).metadata.get("restart")
        ):
            raise ConfigError(f"{key}: cannot change while configured; clean up, set it, and configure again")


def _descriptor(key: str) -> ParameterDescriptor:
    """Types and ranges are left to the schema, whose refusals name the cause, and which takes 2 for 2.0."""
    if schema.lists_names(key):
        return ParameterDescriptor(description="The names in use.", dynamic_typing=True)
    field = schema.declaration(key)
    return ParameterDescriptor(
        description=field.metadata["description"], additional_constraints=schema.allowed(field), dynamic_typing=True
    )


def _plain(value: Any) -> Any:
    """rclpy cannot tell the type of an empty list, so one is declared as text and then set."""
    return (list(value) or "") if isinstance(value, tuple) else value


def _parameter(key: str, value: Any) -> Parameter:
    names = schema.lists_names(key) or key == schema.POSES
    empty = Parameter.Type.STRING_ARRAY if names else Parameter.Type.DOUBLE_ARRAY
    return Parameter(key, empty, []) if value == () else Parameter(key, value=_plain(value))


def _value(parameter: Parameter) -> Any:
    value = parameter.value
    return value if value is None or isinstance(value, str | bool | int | float) else tuple(value)
