"""Looks at an object, brought into the object's own frame."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...core import groups
from ...core.geometry import Array, as_pairs
from ...core.robust import FEWEST_SCANS, INLIER
from .watching import SeenScan

Frame = tuple[complex, complex]  # A centre and a turn, as `SeenScan.moved` takes them.

_ICP_STEPS = 25
_MODEL_LOOKS, _PATH_LOOKS = 30, 8  # The most looks that the next is laid on, and that tell where it will be.
_STEADY_S = 1.5  # For so long an object keeps about its velocity.
_BEARINGS = 40  # Across the object.


def square_up(looks: Sequence[SeenScan]) -> list[SeenScan]:
    """A standing object keeps its place. Its x axis is the direction that its points line up along best."""
    points = np.concatenate([look.points for look in looks])
    centre, turns = complex(points.mean()), np.exp(-1j * np.radians(np.arange(90)))
    local = (points[:: len(points) // 5000 + 1] - centre) * turns[:, None]
    bins = np.linspace(-1, 1, 80) * np.abs(local).max()
    turn = turns[
        np.argmax([sum((np.histogram(axis, bins)[0] ** 2).sum() for axis in (row.real, row.imag)) for row in local])
    ]
    length, width = np.ptp(as_pairs((points - centre) * turn), axis=0)
    return [look.moved(centre, turn * (1 if length >= width else -1j)) for look in looks]


def follow(looks: Sequence[SeenScan]) -> list[SeenScan]:
    """The centroid of what is seen wanders over a moving object, and its course with it. So the scans are slid and
    turned onto each other, from the richest outwards. The x axis is the way that the object then travels."""
    best = int(np.argmax([len(look.points) for look in looks]))
    faces = [_near_faces(look) for look in looks]
    frames = {best: (_centroid(looks[best]), np.exp(-1j * looks[best].tracked.heading))}
    for number in (*range(best + 1, len(looks)), *range(best - 1, -1, -1)):
        known = list(frames.items())[:: -(len(frames) // _MODEL_LOOKS + 1)]
        model = np.concatenate([(faces[each] - centre) * turn for each, (centre, turn) in known])
        if frame := _registered(faces[number], model, *_predicted(looks, frames, number)):
            frames[number] = frame
    centres, turns = np.array([frames[number] for number in sorted(frames)]).T
    onto_course = np.exp(-1j * np.angle(np.diff(centres) @ turns[1:]))
    return [looks[number].moved(centre, turn * onto_course) for number, (centre, turn) in sorted(frames.items())]


def _centroid(look: SeenScan) -> complex:
    return complex(look.tracked.x, look.tracked.y)


def _near_faces(look: SeenScan) -> Array:
    """The nearest return at each bearing. Those behind it lie on a top, where they fit any pose."""
    if look.sensor is None:
        return look.points
    rays = look.points - look.sensor
    aside = np.angle(rays / rays.mean())
    bearing = ((aside - aside.min()) / (np.ptp(aside) + 1e-9) * _BEARINGS).astype(int)
    return look.points[groups.top(bearing, -np.abs(rays), 1)]


def _predicted(looks: Sequence[SeenScan], frames: dict[int, Frame], number: int) -> Frame:
    """For that look: on at the velocity of the nearest aligned ones; or else, as after a halt, with its track."""
    look, near = looks[number], sorted(frames, key=lambda each: abs(each - number))[:_PATH_LOOKS]
    seconds = np.array([looks[each].tracked.last_seen_ns - look.tracked.last_seen_ns for each in near]) / 1e9
    (centres, turns), recent = np.array([frames[each] for each in near]).T, np.abs(seconds) <= _STEADY_S
    if len(np.unique(seconds[recent])) < FEWEST_SCANS:
        return centres[0] + _centroid(look) - _centroid(looks[near[0]]), turns[0]
    return np.polynomial.polynomial.polyfit(seconds[recent], centres[recent], 1)[0], turns[0]


def _registered(points: Array, model: Array, centre: complex, turn: complex) -> Frame | None:
    """The frame, near that one, in which the points lie on the model, by ICP. None where they will not fit."""
    tree, tolerance = cKDTree(as_pairs(model)), 0.05 * np.abs(model - model.mean()).max() + 0.03
    for _ in range(_ICP_STEPS):
        distance, nearest = tree.query(as_pairs((points - centre) * turn))
        close = distance <= INLIER * np.median(distance)
        source, target = points[close], model[nearest[close]]
        turn = np.exp(1j * np.angle(np.vdot(source - source.mean(), target - target.mean())))
        centre = source.mean() - target.mean() / turn
    return (centre, turn) if np.percentile(distance, 80) <= tolerance else None
