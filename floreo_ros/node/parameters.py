"""The schema as ROS parameters: declared, shown and changed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..config import Config, ConfigError, load_config, schema
from ..config.layers import Layer, keys_of
from .arguments import Arguments


class Parameters:
    """Files first, then whatever was set on the running node. apply: checks and takes over a changed Config."""

    def __init__(self, node: Node, arguments: Arguments, apply: Callable[[Config], None]) -> None:
        self._node, self._arguments, self._apply = node, arguments, apply
        self._layers = arguments.layers(node.get_fully_qualified_name())
        self._changes: dict[str, Any] = {}
        self._showing = False
        self.in_use: Config | None = None
        given = {key: value for layer in self._layers for key, value in layer.values.items()}
        self.autostart = schema.checked("autostart", given.get("autostart", True))
        node.set_parameters(
            [Parameter("use_sim_time", value=schema.checked("use_sim_time", given.get("use_sim_time", False)))]
        )
        node.add_on_set_parameters_callback(self._on_set)
        with suppress(ConfigError):  # Configuring will say what is wrong.
            self.show(load_config(*self._layers))

    def load(self) -> Config:
        """Read the files again, so that a failed configure can be mended there too."""
        self._layers = self._arguments.layers(self._node.get_fully_qualified_name())
        return self._with(self._changes)

    def show(self, config: Config) -> None:
        """Make `ros2 param get` and `dump` tell the values in force."""
        node, keys = self._node, keys_of(config)
        self._showing = True
        try:
            new = [key for key in keys if not node.has_parameter(key)]
            node.declare_parameters("", [(key, _plain(keys[key]), _descriptor(key)) for key in new])
            stale = [key for key, value in keys.items() if _value(node.get_parameter(key)) != value]
            if stale:
                node.set_parameters_atomically([_parameter(key, keys[key]) for key in stale])
        finally:
            self._showing = False

    def _with(self, changes: Mapping[str, Any]) -> Config:
        # A value that was set replaces the file's before that is checked, or a wrong file could never be overruled.
        layers = [
            Layer(layer.source, {k: v for k, v in layer.values.items() if k not in changes}) for layer in self._layers
        ]
        return load_config(*layers, *(Layer("set_parameters", {key: value}) for key, value in changes.items()))

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        asked = {p.name: _value(p) for p in parameters if not schema.belongs_to_ros(p.name)}
        if self._showing or not asked:
            return SetParametersResult(successful=True)
        changes = {key: value for key, value in self._changes.items() if key not in asked} | asked
        try:
            for key, value in asked.items():
                if value is None:
                    raise ConfigError(f"{key}: cannot be unset; give it a value")
                schema.checked(key, value)
                if key.endswith(".vertices"):  # Checked at once, though its class may not be listed yet.
                    load_config(Layer("set_parameters", {schema.CLASS_NAMES: [schema.split(key)[1]], key: value}))
            if self.in_use is not None:
                config = self._with(changes)
                before, after = keys_of(self.in_use), keys_of(config)
                for key in (key for key in after if before.get(key, after[key]) != after[key]):
                    if key == schema.SENSOR_NAMES or (
                        key != schema.CLASS_NAMES and schema.declaration(key).metadata.get("restart")
                    ):
                        raise ConfigError(
                            f"{key}: cannot change while configured; clean up, set it, and configure again"
                        )
                self._apply(config)
                self.in_use = config
        except ConfigError as error:
            self._node.get_logger().warning(f"Refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._changes = changes
        return SetParametersResult(successful=True)


def _descriptor(key: str) -> ParameterDescriptor:
    """Types and ranges are left to the schema, whose refusals name the cause, and which takes 2 for 2.0."""
    if key in (schema.SENSOR_NAMES, schema.CLASS_NAMES):
        return ParameterDescriptor(description="The names in use.", dynamic_typing=True)
    field = schema.declaration(key)
    return ParameterDescriptor(
        description=field.metadata["description"], additional_constraints=schema.allowed(field), dynamic_typing=True
    )


def _plain(value: Any) -> Any:
    """rclpy cannot tell the type of an empty list, so one is declared as text and then set."""
    return (list(value) or "") if isinstance(value, tuple) else value


def _parameter(key: str, value: Any) -> Parameter:
    return Parameter(key, Parameter.Type.DOUBLE_ARRAY, []) if value == () else Parameter(key, value=_plain(value))


def _value(parameter: Parameter) -> Any:
    value = parameter.value
    return value if value is None or isinstance(value, str | bool | int | float) else tuple(value)
