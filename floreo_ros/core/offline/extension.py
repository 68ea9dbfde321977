"""In which scans an object is reported. Its track is extended over detections that had no class, and then trimmed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, as_complex
from ..groups import NONE
from ..robust import FEWEST_RETURNS
from ..shapes.dictionary import Dictionary
from .journal import Journal
from .poses import POOR_VIEW_ERROR
from .stitching import END_TIME, STANDING_PATIENCE, end_of

_CLEAR_VIEW_SHARE = 0.2  # Of its best view. Very few returns may be of anything that stands in its place.


@dataclass(frozen=True, eq=False)
class Gate:
    """Where an object is expected. half_size: along its heading and across, complex."""

    place: complex
    heading: float
    half_size: complex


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
            self._find(step, self._box(fits[before], place), journal.detections.serial[seen[before]])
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
        patience = END_TIME if stands_at is None else self._max_coast
        detections, places = [], []
        last_step = int(journal.fit_steps(fit))
        for step in self._steps_from(last_step, way):
            unseen = journal.time[step] - last_seen
            if abs(unseen) > patience and step != last_step + way:
                break
            expected = place + velocity * unseen
            found = self._find(step, self._box(fit, expected), NONE)
            if found != NONE:
                detections.append(found)
                places.append(centroid[found] + offset)
                place = places[-1] if stands_at is None else stands_at
                last_seen, last_step = journal.time[step], step
        return np.array(detections, dtype=int), np.array(places, dtype=complex)

    def _steps_from(self, start: int, way: int) -> range:
        journal, reach = self._journal, STANDING_PATIENCE * self._max_coast
        first, end = np.searchsorted(journal.scans.epoch, journal.scans.epoch[start] + np.arange(2))
        earliest, latest = first + np.searchsorted(
            journal.time[first:end], journal.time[start] + np.array([-reach, reach])
        )
        return range(start + 1, latest) if way > 0 else range(start - 1, earliest - 1, -1)

    def _box(self, fit: int, place: complex) -> Gate:
        pose = self._journal.fits.pose[fit]
        half_size = complex(as_complex(pose[3:])) / 2
        return Gate(place, float(pose[2]), half_size)

    def _find(self, step: int, box: Gate, serial: int) -> int:
        """The largest free detection in the box, or NONE. That of the live track `serial` may lie a radius outside."""
        rows, detections = self._journal.detections_in(step), self._journal.detections
        local = (detections.centroid[rows] - box.place) * np.exp(-1j * box.heading)
        outside = np.maximum(np.abs(local.real) - box.half_size.real, np.abs(local.imag) - box.half_size.imag)
        radius = abs(box.half_size)
        inside = outside < radius * (POOR_VIEW_ERROR + (detections.serial[rows] == serial))
        count = detections.count[rows] * (inside & self._free[rows])
        return rows.start + int(count.argmax()) if count.any() else NONE


def lifetime(journal: Journal, fits: Array, unclassed: Array) -> Array:
    """Its steps, from the first scan that plainly shows it to the last. unclassed: its detections with no fit."""
    detections = np.concatenate([journal.fits.detection[fits], unclassed])
    count = journal.detections.count[detections]
    plain = count >= min(FEWEST_RETURNS, _CLEAR_VIEW_SHARE * count.max())
    plain[: len(fits)] |= journal.classed(fits) > 0.5
    steps = journal.steps(detections[plain])
    return np.arange(steps.min(), steps.max() + 1)
