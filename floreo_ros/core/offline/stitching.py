"""Which fits are of one object. Live tracks are cut into tracklets where they jump, and those are stitched together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..robust import FEWEST_SCANS, INLIER
from ..shapes.dictionary import Dictionary
from ..table import Table
from .journal import Journal
from .poses import POOR_VIEW_ERROR

_LEAST_PROBABILITY = 0.3  # A fit whose classes have less probability together counts only by its centroid.
_JUMP_RADII = 1.3  # Radii by which a fit may miss its prediction, and still be of the same object.
END_TIME = 0.8  # s. The fits within this of an end give the motion there, which holds for as long again.
_END_ERROR = 0.3  # Radii: how far the first or last fit of a tracklet strays, where the view was poorest.
_UNSEEN_ACCELERATION = 1.0  # m/s², unseen.
STANDING_PATIENCE = 4.0  # Times `max_coast`: how long an object may be hidden that is then found where it stood.
_MOST_SIZE_RATIO = 2.0  # Classes whose radii differ by more are not mistaken for each other.
_LEAD_TIME = 2.0  # s before that was first published. Earlier, its track may have been on the scenery.


@dataclass(frozen=True, eq=False)
class Endpoints(Table):
    """Where tracklets begin, or where they end. Positions and velocities are complex."""

    time: Array
    place: Array
    velocity: Array
    speed_std: Array
    radius: Array


def _by_live_track(journal: Journal, detections: Array) -> list[Array]:
    """The indices into `detections` of each live track, in the order of time."""
    steps, serial = journal.steps(detections), journal.detections.serial[detections]
    epoch = journal.scans.epoch[steps]
    order = np.lexsort((steps, serial, epoch))
    breaks = np.flatnonzero(np.diff(serial[order]) | np.diff(epoch[order])) + 1
    return np.split(order, breaks) if len(order) else []


def tracklets(journal: Journal, dictionary: Dictionary) -> Iterator[Array]:
    """The fits of each tracklet."""
    fits = journal.fits
    plausible = np.flatnonzero(fits.probabilities[:, -1] < 1 - _LEAST_PROBABILITY)
    for track in _by_live_track(journal, fits.detection[plausible]):
        rows = plausible[track]
        interval, velocity = np.diff(journal.times(fits.detection[rows])), fits.velocity[rows]
        step, radius = np.diff(journal.places(rows)), dictionary.radius[fits.kind[rows]]
        miss = np.min([np.abs(step - interval * guess) for guess in (velocity[:-1], velocity[1:], 0)], axis=0)
        jumps = miss > _JUMP_RADII * np.maximum(radius[:-1], radius[1:])
        yield from np.split(rows, np.flatnonzero(jumps) + 1)


def end_of(journal: Journal, dictionary: Dictionary, fits: Array, at_rest: bool) -> Endpoints:
    """The motion at the first of these fits, from a straight line through the nearest. One row."""
    time = journal.times(journal.fits.detection[fits])
    near = np.abs(time - time[0]) <= END_TIME
    elapsed, places = time[near] - time[0], journal.places(fits[near])
    radius = np.median(dictionary.radius[journal.fits.kind[fits]])
    lever = elapsed - elapsed.mean()
    # The live velocity counts as much as two fits at the ends of a short tracklet would.
    inertia = END_TIME**2 / 50
    live = journal.fits.velocity[fits[near][elapsed.argmax()]]
    velocity = (lever @ (places - places.mean()) + inertia * live) / (lever @ lever + inertia) * (not at_rest)
    speed_std = POOR_VIEW_ERROR / 2 * radius / np.sqrt(lever @ lever + inertia) * (not at_rest)
    facts = time[0], places.mean() - velocity * elapsed.mean(), velocity, speed_std, radius
    return Endpoints(*(np.array([fact]) for fact in facts))


def stitch(
    journal: Journal, dictionary: Dictionary, parts: list[Array], at_rest: list[bool], max_coast: float
) -> Iterator[Array]:
    """The fits of each object, one a scan. The tracklets are of one epoch. The surest links are made first."""
    heads, tails = (
        Endpoints.join(*(end_of(journal, dictionary, p[::way], still) for p, still in zip(parts, at_rest, strict=True)))
        for way in (1, -1)
    )
    successor: dict[int, int] = {}
    taken: set[int] = set()
    for _, earlier, later in sorted(_links(tails, heads, max_coast)):
        if earlier not in successor and later not in taken:
            successor[earlier] = later
            taken.add(later)
    for first in sorted(set(range(len(parts))) - taken):
        chain = [first]
        while chain[-1] in successor:
            chain.append(successor[chain[-1]])
        fits = np.concatenate([parts[tracklet] for tracklet in chain])
        yield fits[np.unique(journal.fit_steps(fits), return_index=True)[1]]


def _links(tails: Endpoints, heads: Endpoints, max_coast: float) -> Iterator[tuple[float, int, int]]:
    """The cost, the earlier tracklet and the later one, of each link that is possible."""
    order = np.argsort(heads.time, kind="stable")
    first, last = np.searchsorted(
        heads.time[order], [tails.time - END_TIME, tails.time + STANDING_PATIENCE * max_coast]
    )
    for earlier in range(len(tails)):
        later = order[first[earlier] : last[earlier]]
        later = later[(heads.time[later] > heads.time[earlier]) & (tails.time[later] > tails.time[earlier])]
        cost = _costs(tails.take(np.array([earlier])), heads.take(later), max_coast)
        yield from ((cost[each], earlier, int(later[each])) for each in np.flatnonzero(np.isfinite(cost)))


def _costs(tail: Endpoints, heads: Endpoints, max_coast: float) -> Array:
    """The negative log likelihood that each head carries the tail on; infinite outside the gate."""
    gap, radius = heads.time - tail.time, np.maximum(tail.radius, heads.radius)
    standing = (tail.speed_std == 0) & (heads.speed_std == 0)
    speed_variance = (
        tail.speed_std**2 + heads.speed_std**2 + ~standing * _UNSEEN_ACCELERATION**2 * (gap**2 + END_TIME**2)
    )
    variance = (_END_ERROR * radius) ** 2 + speed_variance * gap**2 / 4
    miss = heads.place - tail.place - gap * (tail.velocity + heads.velocity) / 2
    surprise = np.abs(miss) ** 2 / variance + np.abs(heads.velocity - tail.velocity) ** 2 / (speed_variance + 1e-9)
    alike = radius < _MOST_SIZE_RATIO * np.minimum(tail.radius, heads.radius)
    # A neighbour stands a width away, and is another object however unsure the ends are.
    near = np.where(standing, surprise < INLIER**2 / 2, (surprise < INLIER**2) & (gap <= max_coast))
    telling = variance < (_JUMP_RADII * radius) ** 2
    return np.where(
        alike & near & telling, surprise / 2 + np.log(variance / radius**2) + gap / max(max_coast, 1e-3), np.inf
    )


def unknown_tracks(journal: Journal, free: Array) -> Iterator[Array]:
    """The detections of each object with no class, in the order of time: a run of free ones of one live track."""
    serial = journal.detections.serial
    has_hull, published = np.zeros(len(serial), dtype=bool), np.zeros(serial.max(initial=0) + 1, dtype=bool)
    has_hull[journal.hulls.detection] = published[serial[journal.hulls.detection]] = True
    candidates = np.flatnonzero(published[serial])
    for track in _by_live_track(journal, candidates):
        detections = candidates[track]
        for run in np.split(detections, np.flatnonzero(np.diff(free[detections])) + 1):
            shown = run[has_hull[run] & free[run]]
            if len(shown) >= FEWEST_SCANS:
                early = journal.times(run) < journal.times(shown[:1]) - _LEAD_TIME
                yield run[~early & (journal.steps(run) <= journal.steps(shown[-1:]))]
