"""The topics for a navigation stack: poses, `/tf` and `scenery/SENSOR`. The node and replay share them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ..core.geometry import Array
from ..core.navigation.sieve import Sieve
from ..core.settings import Config
from . import encoding, scenery
from .decoding import TYPES
from .frames import TRANSFORMS
from .intake import Result

POSE = "geometry_msgs/msg/PoseStamped"
TF = "/tf"


class Output(NamedTuple):
    """topic: under the node's name, but for `/tf`. message: of that type, or its CDR bytes."""

    topic: str
    type: str
    message: Any


class Navigation:
    """wrap_bytes: makes an array into what the message classes of `types` take."""

    def __init__(self, config: Config, types: encoding.Types, wrap_bytes: Callable[[Array], Any]) -> None:
        self._types, self._wrap_bytes, self._config = types, wrap_bytes, config
        self._sieves: dict[str, Sieve] = {}

    @property
    def topics(self) -> dict[str, str]:
        """Each with its type."""
        sensors = self._config.sensors if self._config.output.scenery else ()
        classes = [entry for entry in self._config.dictionary if entry.name in self._config.output.poses]
        names = [entry.name for entry in classes]
        names += [f"{entry.name}/{anchor.name}" for entry in classes for anchor in entry.anchors]
        poses = {f"poses/{name}": POSE for name in names} | ({TF: TRANSFORMS} if self._config.output.tf else {})
        return poses | {f"scenery/{sensor.name}": TYPES[sensor.type] for sensor in sensors}

    def reconfigure(self, config: Config) -> None:
        """The scenery is learnt afresh where it depends on the change."""
        before, self._config = self._config, config
        if (before.sensors, before.dictionary, before.output) != (config.sensors, config.dictionary, config.output):
            self._sieves.clear()

    def poses(self, result: Result, stamp_ns: int) -> Iterator[Output]:
        """stamp_ns: that they are published for."""
        types, links = self._types, []
        header = encoding.header(types, stamp_ns, result.frame_id)
        for label, seen in result.targets.items():
            target = seen.later((stamp_ns - result.stamp_ns) / 1e9)
            anchors = {f"{label}/{name}": target.pose.of(local) for name, local in target.anchors.items()}
            for name, (place, heading) in ({label: target.pose} | anchors).items():
                pose = encoding.pose(types, place.real, place.imag, target.z, heading)
                yield Output(f"poses/{name}", POSE, types(POSE)(header=header, pose=pose))
                links.append((f"floreo/{name}", pose))
        if links and self._config.output.tf:
            transforms = [encoding.link(types, header, child, pose) for child, pose in links]
            yield Output(TF, TRANSFORMS, types(TRANSFORMS)(transforms=transforms))

    def scenery(self, result: Result) -> Iterator[Output]:
        if not self._config.output.scenery:
            return
        sensor = result.sensor or next(each for each in self._config.sensors if each.name == result.scan.sensor)
        if sensor.name not in self._sieves or self._sieves[sensor.name].sensor != sensor:
            self._sieves[sensor.name] = Sieve(self._config, sensor)
        moving = self._sieves[sensor.name].moving(result.scan, result.objects, result.cloud)
        for kind, message in scenery.without(self._types, result.sources, moving, self._wrap_bytes):
            yield Output(f"scenery/{sensor.name}", kind, message)
