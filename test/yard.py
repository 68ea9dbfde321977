"""A round yard about a fixed sensor, in which a drum of no known class rolls past a standing crate."""

import numpy as np
from recordings import at, cloud, laser
from robots import livox

RAYS, SCANS, STEP = 720, 12, 2 * np.pi / 720
CRATE = np.array([(0.5, 0.3), (-0.5, 0.3), (-0.5, -0.3), (0.5, -0.3)])
CRATE_AT, CRATE_HEADING = -2 - 1j, 1.1
PARAMETERS = {
    "preset": "indoor",
    "sensors.main": {"topic": "points", "type": "point_cloud", "noise_std": 0.005},
    "dictionary": {"classes": ["crate"], "crate": {"vertices": CRATE.ravel().tolist(), "motion": "free"}},
    "output": {"poses": ["crate"], "scenery": True},
}
_DIRECTIONS = np.exp(1j * (STEP * np.arange(RAYS) - np.pi))
_RICH = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("ring", "<u2")])


def ranges(number):
    """Of each ray, and whether it meets the drum."""
    towards = complex(2, 0.15 * number - 1) / _DIRECTIONS
    with np.errstate(invalid="ignore"):
        drum = towards.real - np.sqrt(0.15**2 - towards.imag**2)
    on_drum, found = drum > 0, np.full(RAYS, 6.0)
    corners = CRATE @ (1, 1j) * np.exp(1j * CRATE_HEADING) + CRATE_AT
    for start, end in zip(corners, np.roll(corners, 1), strict=True):
        a, b = start / _DIRECTIONS, end / _DIRECTIONS
        crossing = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
        found = np.where((a.imag * b.imag < 0) & (crossing > 0), np.minimum(found, crossing), found)
    return np.where(on_drum, drum, found) + np.random.default_rng(number).normal(0, 0.003, RAYS), on_drum


def points(number):
    """(RAYS, 3). Every fiftieth ray has failed."""
    places = ranges(number)[0] * _DIRECTIONS
    places[::50] = np.nan
    return np.column_stack([places.real, places.imag, np.zeros(RAYS)])


def on_drum(number):
    return ranges(number)[1] & (np.arange(RAYS) % 50 > 0)


def as_laser(number):
    measured = np.hypot(*points(number)[:, :2].T)
    return [laser(measured, -np.pi, STEP, at(number), intensities=np.arange(RAYS, dtype=np.float32))]


def as_cloud(number):
    return [cloud(points(number), at(number), dtype=_RICH)]


def as_grid(number):
    return [cloud(points(number), at(number), dtype=_RICH.newbyteorder(">"), rows=4, row_padding=6)]


def as_millimetres(number):
    whole = np.dtype([(axis, "<i2") for axis in "xyz"])
    return [cloud(np.round(1000 * np.nan_to_num(points(number))), at(number), dtype=whole, rows=2)]


def as_sectors(number):
    return [cloud(part, at(number + k / 8), dtype=_RICH) for k, part in enumerate(np.split(points(number), 4))]


def as_livox(number):
    return [livox(np.nan_to_num(points(number)), at(number), "odom", range(RAYS))]


def recording(form):
    return [
        ("/points", at(number + k / 8), message) for number in range(SCANS) for k, message in enumerate(form(number))
    ]
