"""Takes parameters out of ROS's command line. Its own parser refuses much that people type, so ours reads them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..config import ConfigError
from ..config.layers import DEFAULT_PRESET, Layer, assignments, read_layer
from ..config.schema import CLASS_NAMES, PRESET, SENSOR_NAMES, checked, part_key, split


@dataclass(frozen=True)
class Arguments:
    """params: presets and files of `--params`. overrides: `--params-file` and `-p`, with their values, in order."""

    params: Sequence[str]
    overrides: Sequence[tuple[str, str]]
    for_ros: Sequence[str]
    settings: Layer
    topic: str | None

    @classmethod
    def parse(cls, params: Sequence[str], words: Sequence[str], settings: Layer, topic: str | None) -> Arguments:
        overrides, for_ros, rest = [], [], iter(words)
        for word in rest:
            if word not in ("--params-file", "-p", "--param"):
                for_ros.append(word)
            elif (value := next(rest, None)) is None:
                raise ConfigError(f"{word} needs a value")
            else:
                overrides.append((word, value))
        return cls(params, overrides, for_ros, settings, topic)

    def layers(self, node: str) -> list[Layer]:
        """Read the files afresh, for the node of this full name."""
        layers = [read_layer(source, node) for source in self.params]
        for option, value in self.overrides:
            if option == "--params-file":
                layers.append(read_layer(value, node))
                continue
            addressee, colon, _ = value.partition(":=")[0].partition(":")
            if not colon or addressee in (node, node.rpartition("/")[2]):
                layers.append(assignments([value.removeprefix(addressee + ":") if colon else value], option, ":="))
        whole = any(_has_own_classes(layer) for layer in layers)
        layers = [
            *(
                []
                if self.params or whole or any(PRESET in layer.values for layer in layers)
                else [read_layer(DEFAULT_PRESET)]
            ),
            *layers,
            self.settings,
        ]
        if self.topic is not None:
            lists = [
                checked(SENSOR_NAMES, layer.values[SENSOR_NAMES]) for layer in layers if SENSOR_NAMES in layer.values
            ]
            first = lists[-1][0] if lists and lists[-1] else "main"
            layers.append(Layer("--topic", {f"sensors.{first}.topic": self.topic}))
        return layers


def _has_own_classes(layer: Layer) -> bool:
    """Whether it lists classes and gives an outline. A part's vertices are none."""
    if CLASS_NAMES not in layer.values:
        return False
    listed = layer.values[CLASS_NAMES] or ()
    return any(key.endswith(".vertices") and (not part_key(key) or split(key)[1] in listed) for key in layer.values)
