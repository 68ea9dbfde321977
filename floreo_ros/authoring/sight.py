"""What a `lidar` sensor would see of each class."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.settings import ClassSettings, Config, SensorSettings
from ..core.shapes.parts import Part, height_of, parts_at, parts_of, scan_height


@dataclass(frozen=True)
class Plane:
    """A planar scanner's. height: m above the floor. assumed: the parameters do not tell it."""

    sensor: str
    height: float
    assumed: bool


def plane_of(config: Config, sensor: SensorSettings) -> Plane | None:
    """None for any sensor but a `lidar` that sends a LaserScan."""
    if sensor.model != "lidar" or sensor.type != "laser_scan":
        return None
    z = _mounted_z(sensor)
    height = scan_height(sensor.height, z, config.dictionary)
    return Plane(sensor.name, height, assumed=height not in (sensor.height, z))


def seen_parts(entry: ClassSettings, plane: Plane | None) -> list[Part]:
    """The parts that a planar scanner's rays can meet, or with no plane those of a 3-D sensor."""
    return (
        parts_at(entry, plane.height, plane.assumed)
        if plane
        else [part for part in parts_of(entry) if part.opacity > 0]
    )


def viewpoint(sensor: SensorSettings, plane: Plane | None) -> str:
    """Where the sensor looks, and how that is known."""
    if plane is None:
        return "gives clouds, and is taken to reach every height."
    key, scans = f"sensors.{sensor.name}.height", f"scans a plane {plane.height:g} m above the floor"
    if sensor.height:
        return f"{scans}, as {key} says."
    if not plane.assumed:
        return f"{scans}, as its mounting says; {key} sets another height."
    at_run_time = "" if sensor.mounting else "\nWithout that key, tracking takes a plausible z from /tf instead."
    return f"{scans}. That height is assumed; {key} sets it.{at_run_time}"


def description(entry: ClassSettings, plane: Plane | None) -> str:
    """The names of the parts in sight."""
    return ", ".join(
        (part.name if entry.parts else "the outline") + " (half-open)" * (part.opacity < 1)
        for part in seen_parts(entry, plane)
    )


def span(entry: ClassSettings, plane: Plane | None) -> tuple[float, float]:
    """The length and the width of the parts in sight together, m. There must be some."""
    length, width = np.ptp(np.vstack([part.vertices for part in seen_parts(entry, plane)]), axis=0)
    return float(length), float(width)


def blind_spots(config: Config, sensor: SensorSettings) -> dict[str, str]:
    """The names of the classes that a `lidar` sensor sees nothing of, each with the cause."""
    plane = plane_of(config, sensor)
    causes = {
        entry.name: _out_of_plane(entry, plane) if plane else _lost_in_ground(entry, config, sensor)
        for entry in config.dictionary
    }
    return {name: cause for name, cause in causes.items() if cause}


def _mounted_z(sensor: SensorSettings) -> float:
    return sensor.mounting[2] if len(sensor.mounting) == 6 else 0.0


def _out_of_plane(entry: ClassSettings, plane: Plane) -> str | None:
    if seen_parts(entry, plane):
        return None
    bands = _bands(seen_parts(entry, None))
    passes = (
        "over it" if plane.height >= bands[-1][1] else "under it" if plane.height < bands[0][0] else "through a gap"
    )
    heights = " or ".join(f"{bottom:g} to {top:g} m" for bottom, top in bands)
    return (
        f"its rays, at {'an assumed ' * plane.assumed}{plane.height:g} m, pass {passes}. "
        f"It shows only to a scanner at {heights} (sensors.{plane.sensor}.height)."
    )


def _lost_in_ground(entry: ClassSettings, config: Config, sensor: SensorSettings) -> str | None:
    top, clearance = max(part.top for part in seen_parts(entry, None)), config.lidar.ground_clearance
    if sensor.ground == "absent" or not height_of(entry) or top > clearance:
        return None
    return f"it is {top:g} m high, and returns under lidar.ground_clearance ({clearance:g} m) count as ground."


def _bands(parts: list[Part]) -> list[tuple[float, float]]:
    """The stretches of height that hold any part, from the lowest."""
    bands: list[tuple[float, float]] = []
    for bottom, top in sorted((part.bottom, part.top) for part in parts):
        if bands and bottom <= bands[-1][1]:
            bands[-1] = bands[-1][0], max(bands[-1][1], top)
        else:
            bands.append((bottom, top))
    return bands
