"""A room with a map of it. The map is drawn by shapely, in a frame that is turned and shifted against `odom`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from PIL import Image
from recordings import START, header, make, transform
from room import Drive, box, ns

ROOM = box(0j, 9, 7)
# Three crates of one size: one that was there when the map was made, one against a wall, and one in the open.
FIXED, AT_WALL, FREE = 2 + 1.6j, -2.2 - 3.18j, -1.8 + 1.5j
CRATES = {place: box(place, 0.9, 0.6) for place in (FIXED, AT_WALL, FREE)}
ODOM_IN_MAP = (11 - 4j, 0.7)
CELL, CORNER, SHAPE = 0.05, 4 - 11j, (280, 300)
PARAMETERS = {
    "sensors.main": {"topic": "scan", "height": 0.2},
    "shaper.unknown_prior": 0.001,
    "dictionary": {
        "classes": ["crate"],
        "crate": {"vertices": [0.45, 0.3, -0.45, 0.3, -0.45, -0.3, 0.45, -0.3], "motion": "free"},
    },
}


def occupied(outlines, filled=False):
    """(rows, columns), from the bottom row up."""
    row, column = np.indices(SHAPE) + 0.5
    centres = (CORNER + CELL * (column + 1j * row) - ODOM_IN_MAP[0]) * np.exp(-1j * ODOM_IN_MAP[1])
    shapes = [shapely.Polygon(np.column_stack([each.real, each.imag])) for each in outlines]
    area = shapely.union_all([(each if filled else each.exterior).buffer(0.6 * CELL) for each in shapes])
    return shapely.contains_xy(area, centres.real, centres.imag)


def walls():
    return occupied([ROOM, CRATES[FIXED]])


def keep_out():
    return occupied([box(FREE, 2, 2)], filled=True)


def save(path, cells):
    """As the map saver does."""
    Image.fromarray(np.where(cells, 0, 254).astype(np.uint8)[::-1]).save(path.with_suffix(".pgm"))
    path.write_text(
        f"image: {path.stem}.pgm\nmode: trinary\nresolution: {CELL}\norigin: [{CORNER.real}, {CORNER.imag}, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n"
    )
    return path


def grid(cells, frame="map", **changes):
    corner = make("geometry_msgs/Point", CORNER.real, CORNER.imag, 0.0)
    origin = make("geometry_msgs/Pose", corner, make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0))
    head = header(START, frame)
    info = {"map_load_time": head.stamp, "resolution": CELL, "width": SHAPE[1], "height": SHAPE[0], "origin": origin}
    data = (100 * cells).astype(np.int8).ravel()
    return make("nav_msgs/OccupancyGrid", head, make("nav_msgs/MapMetaData", **info | changes), data)


@dataclass
class Visit:
    """error: of the localisation at a time, m, complex; None where it says nothing. ahead: of its stamps, s."""

    error: Any = lambda time: 0j
    ahead: float = 0.0
    drive: Drive = field(
        default_factory=lambda: Drive(lambda time: (0.2 * time + 0j, 0.2 * time), 1.5, scenery=[ROOM, *CRATES.values()])
    )

    def messages(self, *more):
        told = []
        for time in self.drive.times:
            if (error := self.error(time)) is not None:
                place = ODOM_IN_MAP[0] + error
                pose = transform(ns(time + self.ahead), "map", "odom", place.real, place.imag, ODOM_IN_MAP[1])
                told.append(("/tf", ns(time), pose))
        return self.drive.messages(self.drive.laser(), told, more)


def crates_among(places):
    """Which crate each place (x, y) is of, or the place itself."""
    return {next((crate for crate in CRATES if abs(complex(*at) - crate) < 0.1), complex(*at)) for at in places}
