"""In which scans an object is reported. Its track is extended over detections that had no class, and then trimmed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, as_complex
from ..groups import NONE
from ..shapes.dictionary import Dictionary
from .journal import Journal
from .stitching import end_of

_MARGIN = 0.15  # Radii by which a centroid may lie outside the outline,
_MOVING_MARGIN = 0.3  # and this share of the way that the object has gone unseen.
_LARGEST = 1.5  # Radii that the returns may reach from their centroid. A larger thing is scenery.
_LOST_AFTER = 0.5  # s unseen, for a thing that moves.
_FARTHEST = 10.0  # s from the nearest fit.
_GAIN = 0.5  # The share of a centroid's surprise that is believed.
_PLAIN_RETURNS = 20  # Fewer may be of anything that stands in its place,
_PLAIN_SHARE = 0.2  # unless they are this share of its best view.
_PLAIN_CLASS, _SURE_CLASS = 0.5, 0.9  # Live probabilities that it has a class.
_SURE_FITS = 3
_BREAK = 0.5  # s unseen that part two spells of sight.
_BRIDGE = 2.0  # A spell at either end bears out a break of so many times its own length. A briefer one is chance.


@dataclass(frozen=True, eq=False)
class Gate:
    """Where an object is expected. half_size: along its heading and across, complex."""

    place: complex
    heading: float
    half_size: complex
    margin: float


class Extender:
    """free: which detections no object has taken."""

    def __init__(self, journal: Journal, dictionary: Dictionary, free: Array, max_coast: float) -> None:
        self._journal, self._dictionary, self._free, self._max_coast = journal, dictionary, free, max_coast

    def extend(self, fits: Array, stands_at: complex | None) -> tuple[Array, Array]:
        """The object's detections that have none of these fits, and the places (complex) that they give it."""
        found = self._beyond(fits, -1, stands_at), self._between(fits), self._beyond(fits, 1, stands_at)
        return np.concatenate([detections for detections, _ in found]), np.concatenate([places for _, places in found])

    def _between(self, fits: Array) -> tuple[Array, Array]:
        """Along the straight lines from fit to fit."""
        journal = self._journal
        seen = journal.fits.detection[fits]
        steps, places = journal.steps(seen), journal.places(fits)
        offsets = places - journal.detections.centroid[seen]
        missing = np.setdiff1d(np.arange(steps[0], steps[-1]), steps)
        found = [
            self._find(step, self._box(fits[before], place, 0.0), journal.detections.serial[seen[before]])
            for step, before, place in zip(
                missing, np.searchsorted(steps, missing) - 1, np.interp(missing, steps, places), strict=True
            )
        ]
        detections = np.array([each for each in found if each != NONE], dtype=int)
        return detections, journal.detections.centroid[detections] + np.interp(
            journal.steps(detections), steps, offsets
        )

    def _beyond(self, fits: Array, way: int, stands_at: complex | None) -> tuple[Array, Array]:
        """Past the last fit (way 1), or before the first (-1), for as long as it is found."""
        journal, centroid = self._journal, self._journal.detections.centroid
        fit = fits[::-way][0]
        end = end_of(journal, self._dictionary, fits[::-way], stands_at is not None)
        place, velocity = end.place[0] if stands_at is None else stands_at, end.velocity[0]
        last_seen, offset = end.time[0], place - centroid[journal.fits.detection[fit]]
        patience = _LOST_AFTER if stands_at is None else self._max_coast
        detections, places = [], []
        last_step = int(journal.fit_steps(fit))
        for step in self._steps_from(last_step, way):
            unseen = journal.time[step] - last_seen
            if abs(unseen) > patience and step != last_step + way:
                break
            expected = place + velocity * unseen
            found = self._find(step, self._box(fit, expected, _MOVING_MARGIN * abs(unseen * velocity)), NONE)
            if found != NONE:
                detections.append(found)
                places.append(centroid[found] + offset)
                place = expected + _GAIN * (places[-1] - expected) * (stands_at is None)
                last_seen, last_step = journal.time[step], step
        return np.array(detections, dtype=int), np.array(places, dtype=complex)

    def _steps_from(self, start: int, way: int) -> range:
        journal = self._journal
        first, end = np.searchsorted(journal.scans.epoch, journal.scans.epoch[start] + np.arange(2))
        earliest, latest = first + np.searchsorted(
            journal.time[first:end], journal.time[start] + np.array([-_FARTHEST, _FARTHEST])
        )
        return range(start + 1, latest) if way > 0 else range(start - 1, earliest - 1, -1)

    def _box(self, fit: int, place: complex, leeway: float) -> Gate:
        pose = self._journal.fits.pose[fit]
        half_size = complex(as_complex(pose[3:])) / 2
        return Gate(place, float(pose[2]), half_size, _MARGIN * abs(half_size) + leeway)

    def _find(self, step: int, box: Gate, serial: int) -> int:
        """The largest free detection in the box, or NONE. That of the live track `serial` may lie a radius outside."""
        rows, detections = self._journal.detections_in(step), self._journal.detections
        local = (detections.centroid[rows] - box.place) * np.exp(-1j * box.heading)
        outside = np.maximum(np.abs(local.real) - box.half_size.real, np.abs(local.imag) - box.half_size.imag)
        radius = abs(box.half_size)
        inside = outside < box.margin + radius * (detections.serial[rows] == serial)
        count = detections.count[rows] * (inside & self._free[rows] & (detections.reach[rows] < _LARGEST * radius))
        return rows.start + int(count.argmax()) if count.any() else NONE


def lifetime(journal: Journal, fits: Array, unclassed: Array) -> Array:
    """Its steps, from the first scan that plainly shows it to the last. unclassed: its detections with no fit."""
    detections = np.concatenate([journal.fits.detection[fits], unclassed])
    count = journal.detections.count[detections]
    plain = count >= min(_PLAIN_RETURNS, _PLAIN_SHARE * count.max())
    plain[: len(fits)] |= journal.classed(fits) > _PLAIN_CLASS
    steps, plain_steps = np.sort(journal.steps(detections)), journal.steps(detections[plain])
    steps = steps[(steps >= plain_steps.min()) & (steps <= plain_steps.max())]
    sure = journal.fit_steps(fits[journal.classed(fits) > _SURE_CLASS])
    first, last = _borne_out(journal.time[steps], np.isin(steps, sure))
    return np.arange(steps[first], steps[last] + 1)


def _borne_out(time: Array, sure: Array) -> tuple[int, int]:
    """The first and the last of these times, without the brief spells beyond a long break.

    sure: for each time, whether the class was. A spell with several such stays, or else the longest does.
    """
    breaks = np.flatnonzero(np.diff(time) > _BREAK)
    starts, ends = np.append(0, breaks + 1), np.append(breaks, len(time) - 1)
    length, pause = time[ends] - time[starts], time[breaks + 1] - time[breaks]
    if not length.any():  # The scans themselves come so seldom.
        return 0, len(time) - 1
    certain = np.flatnonzero(np.add.reduceat(sure.astype(int), starts) >= _SURE_FITS)
    staying = certain if len(certain) else [length.argmax()]
    first, last = 0, len(length) - 1
    while first < staying[0] and pause[first] > _BREAK + _BRIDGE * length[first]:
        first += 1
    while last > staying[-1] and pause[last - 1] > _BREAK + _BRIDGE * length[last]:
        last -= 1
    return int(starts[first]), int(ends[last])
