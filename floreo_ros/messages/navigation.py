"""The topics for a navigation stack: `poses/CLASS` and `scenery/SENSOR`. The node and replay share them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ..core import TrackedObject
from ..core.geometry import Array
from ..core.navigation.sieve import Sieve
from ..core.navigation.targets import Targets
from ..core.settings import Config
from . import encoding, scenery
from .decoding import TYPES
from .intake import Result

POSE = "geometry_msgs/msg/PoseStamped"


class Output(NamedTuple):
    """topic: under the node's name. message: of that type, or its CDR bytes."""

    topic: str
    type: str
    message: Any


class Navigation:
    """wrap_bytes: makes an array into what the message classes of `types` take."""

    def __init__(self, config: Config, types: encoding.Types, wrap_bytes: Callable[[Array], Any]) -> None:
        self._types, self._wrap_bytes, self._config = types, wrap_bytes, config
        self._targets = Targets(config)
        self._sieves: dict[str, Sieve] = {}
        self._posed: set[str] = set()

    @property
    def topics(self) -> dict[str, str]:
        """Each with its type."""
        sensors = self._config.sensors if self._config.output.scenery else ()
        poses = {f"poses/{name}": POSE for name in self._config.output.poses}
        return poses | {f"scenery/{sensor.name}": TYPES[sensor.type] for sensor in sensors}

    @property
    def never_posed(self) -> list[str]:
        return [name for name in self._config.output.poses if name not in self._posed]

    def reconfigure(self, config: Config) -> None:
        """The chosen members and their headings stay. The scenery is learnt afresh where it depends on the change."""
        before, self._config = self._config, config
        self._targets.reconfigure(config)
        if (before.sensors, before.dictionary, before.output) != (config.sensors, config.dictionary, config.output):
            self._sieves.clear()

    def poses(self, result: Result, stamp_ns: int, objects: Sequence[TrackedObject]) -> Iterator[Output]:
        """stamp_ns, objects: as they are published for that result."""
        for name, target in self._targets.update(stamp_ns, objects, result.scan.origin).items():
            self._posed.add(name)
            pose = encoding.pose(self._types, target.place.real, target.place.imag, target.z, target.heading)
            header = encoding.header(self._types, stamp_ns, result.frame_id)
            yield Output(f"poses/{name}", POSE, self._types(POSE)(header=header, pose=pose))

    def scenery(self, result: Result) -> Iterator[Output]:
        if not self._config.output.scenery:
            return
        sensor = result.sensor or next(each for each in self._config.sensors if each.name == result.scan.sensor)
        if sensor.name not in self._sieves or self._sieves[sensor.name].sensor != sensor:
            self._sieves[sensor.name] = Sieve(self._config, sensor)
        moving = self._sieves[sensor.name].moving(result.scan, result.objects)
        for kind, message in scenery.without(self._types, result.sources, moving, self._wrap_bytes):
            yield Output(f"scenery/{sensor.name}", kind, message)
